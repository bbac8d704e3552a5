-- Heat spreads over a square plate from a hot edge and a burner that moves. Every temperature is a count of hundredths.

-- Prints a count of hundredths with no trailing zeros.
local function show(amount, label)
  local fraction = string.format(".%02d", amount % 100):gsub("%.?0+$", "")
  io.write(string.format("%d%s %s\n", math.floor(amount / 100), fraction, label))
end

local function new_plate(side)
  local plate = {}
  for y = 1, side do
    local row = {}
    for x = 1, side do row[x] = 2050 end
    row[1] = 30000 + (y - 1) * 125
    plate[y] = row
  end
  return plate
end

local function main(steps)
  local floor, side = math.floor, 100
  local plate, following = new_plate(side), new_plate(side)
  for step = 0, steps - 1 do
    plate[2 + step * 7 % (side - 2)][2 + step * 13 % (side - 2)] = 95075
    for y = 2, side - 1 do
      for x = 2, side - 1 do
        local here = plate[y][x]
        local around = plate[y - 1][x] + plate[y + 1][x] + plate[y][x - 1] + plate[y][x + 1]
        following[y][x] = floor(here * 20 / 100) + floor(around * 20 / 100)
      end
    end
    plate, following = following, plate
  end

  local total, warm = 0, 0
  for _, row in ipairs(plate) do
    for _, cell in ipairs(row) do
      total = total + cell
      if cell > 10000 then warm = warm + 1 end
    end
  end
  show(total, "degrees in all")
  show(plate[51][51], "in the middle")
  io.write(string.format("%d warm cells\n", warm))
end

main(8000)
