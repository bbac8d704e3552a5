-- Sorts size lists by merging in Lua, and looks values up in each by bisection.
local cfa = require "cfa"
local SIZE = 400

local seed = 3

local function shuffled(count)
  local list = {}
  for _ = 1, count do
    seed = seed * 48271 % 2147483647
    table.insert(list, seed % 5000)
  end
  return list
end

local function sorted(list, low, high)
  if low == high then return { list[low] } end
  local middle = math.floor((low + high) / 2)
  local left, right = sorted(list, low, middle), sorted(list, middle + 1, high)
  local merged, i, j = {}, 1, 1
  while i <= #left or j <= #right do
    if j > #right or (i <= #left and left[i] <= right[j]) then
      merged[#merged + 1] = left[i]
      i = i + 1
    else
      merged[#merged + 1] = right[j]
      j = j + 1
    end
  end
  return merged
end

local function rank(list, value)
  local low, high = 1, #list + 1
  while low < high do
    local middle = math.floor((low + high) / 2)
    if list[middle] < value then low = middle + 1 else high = middle end
  end
  return low
end

local round, total = cfa.var(0), cfa.var(0)
cfa.while_(round.lt + SIZE, function()
  local list, value = cfa.call_lua(sorted, cfa.call_lua(shuffled, 2000), 1, 2000), cfa.var(0)
  cfa.while_(value.lt + 5000, function()
    total.value = total + cfa.call_lua(rank, list, value)
    value.value = value + 5
  end)
  round.value = round + 1
end)
cfa.call_once_or_less(print, total)
cfa.run("mergesort")
