-- Formats size lines of an invoice in Lua, with padding and separators of thousands.
local SIZE = 500000

local NAMES = { "bolt", "washer", "hinge", "bracket", "spring", "gear wheel", "rivet" }

local function with_commas(number)
  local digits, groups = tostring(number), {}
  while #digits > 3 do
    table.insert(groups, 1, digits:sub(-3))
    digits = digits:sub(1, -4)
  end
  table.insert(groups, 1, digits)
  return table.concat(groups, ",")
end

local function pad(text, width) return text .. string.rep(".", width - #text) end

local function line(n)
  local name, count = NAMES[n % #NAMES + 1], n * 7 % 900 + 1
  return string.format("%06d %s %4d x %s", n, pad(name:upper(), 12), count, with_commas(count * (n % 9973)))
end

for n = 0, SIZE - 1 do print(line(n)) end
print("Finished with code: ", 0)
