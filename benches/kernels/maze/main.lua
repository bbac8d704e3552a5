-- Breadth-first searches through a field of pseudo-random walls, each from another start.
local function main(searches)
  local floor, side = math.floor, 200
  local walls, seed = {}, 1
  for y = 1, side do
    walls[y] = {}
    for x = 1, side do
      seed = seed * 48271 % 2147483647
      walls[y][x] = seed % 100 < 28
    end
  end

  local moves = {{dx = 1, dy = 0}, {dx = 0, dy = 1}, {dx = -1, dy = 0}, {dx = 0, dy = -1}}
  local reached, longest, total = 0, 0, 0
  for search = 0, searches - 1 do
    local distance = {}
    for cell = 0, side * side - 1 do distance[cell] = -1 end
    local start = search * 7919 % (side * side)
    distance[start] = 0
    local queue, head, tail = {start}, 1, 1
    while head <= tail do
      local cell = queue[head]
      head = head + 1
      local steps = distance[cell]
      total = total + steps
      if steps > longest then longest = steps end
      for m = 1, 4 do
        local x, y = cell % side + moves[m].dx, floor(cell / side) + moves[m].dy
        if x >= 0 and x < side and y >= 0 and y < side and not walls[y + 1][x + 1] and distance[y * side + x] < 0 then
          distance[y * side + x] = steps + 1
          tail = tail + 1
          queue[tail] = y * side + x
        end
      end
    end
    reached = reached + tail
  end
  io.write(string.format("%d cells reached\n%d steps in the longest path\n%d steps in all\n", reached, longest, total))
end

main(180)
