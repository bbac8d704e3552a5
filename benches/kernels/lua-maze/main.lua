-- Finds size shortest paths in a grid by breadth-first search, with a queue class in Lua.
local SIZE = 700

local SIDE, walls, seed = 96, {}, 11
for cell = 1, SIDE * SIDE do
  seed = seed * 48271 % 2147483647
  walls[cell] = seed % 100 < 25
end

local Queue = {}
Queue.__index = Queue
function Queue.new() return setmetatable({ items = {}, head = 1, tail = 0 }, Queue) end
function Queue:push(item)
  self.tail = self.tail + 1
  self.items[self.tail] = item
end
function Queue:pop()
  local item = self.items[self.head]
  self.head = self.head + 1
  return item
end
function Queue:is_empty() return self.head > self.tail end

local STEPS = { { 1, 0 }, { -1, 0 }, { 0, 1 }, { 0, -1 } }

local function farthest(start)
  local distances, queue, most = {}, Queue.new(), 0
  for cell = 1, SIDE * SIDE do distances[cell] = -1 end
  distances[start + 1] = 0
  queue:push(start)
  while not queue:is_empty() do
    local cell = queue:pop()
    local x, y = cell % SIDE, math.floor(cell / SIDE)
    most = math.max(most, distances[cell + 1])
    for _, step in ipairs(STEPS) do
      local nx, ny = x + step[1], y + step[2]
      if nx >= 0 and nx < SIDE and ny >= 0 and ny < SIDE then
        local other = ny * SIDE + nx
        if not walls[other + 1] and distances[other + 1] < 0 then
          distances[other + 1] = distances[cell + 1] + 1
          queue:push(other)
        end
      end
    end
  end
  return most
end

local total = 0
for n = 0, SIZE - 1 do total = total + farthest(n * 37 % (SIDE * SIDE)) end
print(total)
print("Finished with code: ", 0)
