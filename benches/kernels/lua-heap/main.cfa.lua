-- Passes size jobs through a binary heap of records in Lua, ordered by a function.
local cfa = require "cfa"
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

local id, now, check = cfa.var(0), cfa.var(0), cfa.var(0)
cfa.while_(id.lt + SIZE, function()
  cfa.call_lua(push, id, now)
  cfa.if_(id.ge + 500, function()
    local job = cfa.call_lua(pop)
    now.value = cfa.get(job, "due")
    check.value = (check * 31 + cfa.get(job, "id")) % 1000003
  end)
  id.value = id + 1
end)
cfa.call_once_or_less(print, now .. " " .. check)
cfa.run("heap")
