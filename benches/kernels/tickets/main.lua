local heap = {}
for i = 0, 499 do heap[i] = { due = i, owner = i % 9 } end
local seed, sum = 1, 0
for _ = 1, 1500000 do
  local top = heap[0]
  sum = (sum + top.due * top.owner) % 1000003
  seed = seed * 48271 % 2147483647
  heap[0] = { due = top.due + seed % 700, owner = seed % 9 }
  local at = 0
  while at * 2 + 1 < 500 do
    local child = at * 2 + 1
    if child + 1 < 500 and heap[child + 1].due < heap[child].due then child = child + 1 end
    if heap[at].due <= heap[child].due then break end
    heap[at], heap[child] = heap[child], heap[at]
    at = child
  end
end
print(sum)
