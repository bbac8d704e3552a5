-- Counts the ways to put n queens on an n by n board, by backtracking.
local n = 13
local columns, rising, falling = {}, {}, {}
local solutions, placed = 0, 0
for i = 1, 2 * n do
  columns[i], rising[i], falling[i] = false, false, false
end

---@param row integer
---@param column integer
---@return boolean
local function is_free(row, column)
  return not (columns[column] or rising[row + column] or falling[row - column + n])
end

---@param row integer
---@param column integer
---@param state boolean
local function mark(row, column, state)
  columns[column], rising[row + column], falling[row - column + n] = state, state, state
end

---@param row integer
local function place(row)
  if row > n then
    solutions = solutions + 1
    return
  end
  for column = 1, n do
    if is_free(row, column) then
      placed = placed + 1
      mark(row, column, true)
      place(row + 1)
      mark(row, column, false)
    end
  end
end

place(1)
io.write(string.format("%d solutions\n%d queens were placed\n", solutions, placed))
