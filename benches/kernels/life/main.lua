-- Conway's Game of Life on a torus, from a pseudo-random soup.
local width, height = 96, 64
local area = width * height

---@param cells integer[]
---@param row integer
---@param left integer
---@param x integer
---@param right integer
---@return integer
local function count_row(cells, row, left, x, right)
  return cells[row + left] + cells[row + x] + cells[row + right]
end

---@param cells integer[]
---@param next integer[]
local function step(cells, next)
  for y = 0, height - 1 do
    local above, here, below = (y - 1) % height * width + 1, y * width + 1, (y + 1) % height * width + 1
    for x = 0, width - 1 do
      local left, right = (x - 1) % width, (x + 1) % width
      local alive = cells[here + x]
      local neighbours = count_row(cells, above, left, x, right) + count_row(cells, here, left, x, right)
        + count_row(cells, below, left, x, right) - alive
      if neighbours == 3 then alive = 1 elseif neighbours ~= 2 then alive = 0 end
      next[here + x] = alive
    end
  end
end

---@param generations integer
local function main(generations)
  local cells, next, seed = {}, {}, 1
  for i = 1, area do
    seed = seed * 48271 % 2147483647
    cells[i], next[i] = math.floor(seed % 3 / 2), 0
  end
  local population, total = 0, 0
  for _ = 1, generations do
    step(cells, next)
    population = 0
    for i = 1, area do
      cells[i] = next[i]
      population = population + next[i]
    end
    total = total + population
  end
  io.write(string.format("%d cells are alive at the end\n%d were alive in all\n", population, total))
end

main(7000)
