-- Passes size jobs through a binary heap of records in Lua, ordered by a function.
local SIZE = 1500000

local heap, seed = {}, 5

local function comes_first(a, b) return a.due < b.due or (a.due == b.due and a.id < b.id) end

local function push(id, now)
  seed = seed * 48271 % 2147483647
  local at = #heap + 1
  heap[at] = { id = id, due = now + seed % 1000 }
  while at > 1 do
    local parent = math.floor(at / 2)
    if not comes_first(heap[at], heap[parent]) then break end
    heap[at], heap[parent] = heap[parent], heap[at]
    at = parent
  end
end

local function pop()
  local first, last = heap[1], table.remove(heap)
  local size, at = #heap, 1
  if size > 0 then heap[1] = last end
  while 2 * at <= size do
    local child = 2 * at
    if child < size and comes_first(heap[child + 1], heap[child]) then child = child + 1 end
    if not comes_first(heap[child], heap[at]) then break end
    heap[at], heap[child] = heap[child], heap[at]
    at = child
  end
  return first
end

local now, check = 0, 0
for id = 0, SIZE - 1 do
  push(id, now)
  if id >= 500 then
    local job = pop()
    now, check = job.due, (check * 31 + job.id) % 1000003
  end
end
print(now .. " " .. check)
print("Finished with code: ", 0)
