-- The most value that fits a knapsack, by dynamic programming over its weights.
local capacity, best = 20000, {}
for w = 0, capacity do best[w] = 0 end

for item = 1, 6000 do
  local weight, value = item * 37 % 211 + 20, item * 91 % 503 + 1
  for w = capacity, weight, -1 do
    local with = best[w - weight] + value
    if with > best[w] then best[w] = with end
  end
end

print(best[capacity])
