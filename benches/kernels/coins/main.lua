-- Counts the ways to pay an amount with six kinds of coin, by plain recursion.

---@param kind integer
---@return integer
local function coin(kind)
  return kind == 6 and 100 or kind == 5 and 50 or kind == 4 and 25 or kind == 3 and 10 or kind == 2 and 5 or 1
end

---@param amount integer
---@param kinds integer
---@return integer
local function ways(amount, kinds)
  if amount == 0 then return 1 end
  if amount < 0 or kinds == 0 then return 0 end
  return ways(amount - coin(kinds), kinds) + ways(amount, kinds - 1)
end

print(ways(560, 6) .. " ways")
