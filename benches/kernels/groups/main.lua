local parent
local function find(x)
  while parent[x] ~= x do
    parent[x] = parent[parent[x]]
    x = parent[x]
  end
  return x
end
local seed, total = 1, 0
for _ = 1, 200 do
  parent = {}
  for i = 0, 19999 do parent[i] = i end
  for _ = 1, 20000 do
    seed = seed * 48271 % 2147483647
    local first = find(seed % 20000)
    local second = find(math.floor(seed / 20000) % 20000)
    if first ~= second then parent[first], total = second, total + 1 end
  end
end
print(total)
