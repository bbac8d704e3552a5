-- The ways to climb a staircase one, two or three steps at a time, by recursion.
local function ways(steps)
  if steps < 0 then return 0 end
  if steps == 0 then return 1 end
  return ways(steps - 1) + ways(steps - 2) + ways(steps - 3)
end

io.write(string.format("%d\n", ways(31)))
