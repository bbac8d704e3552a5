-- A probe circles a star while a planet tugs at it. Counts its laps, and its nearest and farthest distance.
local function main(steps)
  local sqrt, min, max, floor = math.sqrt, math.min, math.max, math.floor
  local dt = 0.001
  local px, py, pvx, pvy = 5.0, 0.0, 0.0, 0.45
  local x, y, vx, vy = 1.0, 0.0, 0.0, 1.1
  local nearest, farthest, laps = 1.0, 1.0, 0
  for _ = 1, steps do
    local pr = sqrt(px * px + py * py)
    local pull = dt / (pr * pr * pr)
    pvx, pvy = pvx - px * pull, pvy - py * pull

    local r = sqrt(x * x + y * y)
    pull = dt / (r * r * r)
    local dx, dy = px - x, py - y
    local d = sqrt(dx * dx + dy * dy)
    local tug = 0.002 * dt / (d * d * d)
    vx, vy = vx - x * pull + dx * tug, vy - y * pull + dy * tug

    px, py = px + pvx * dt, py + pvy * dt
    local below = y < 0
    x, y = x + vx * dt, y + vy * dt
    if below and y >= 0 then laps = laps + 1 end
    nearest, farthest = min(nearest, r), max(farthest, r)
  end
  io.write(string.format("%d laps\n", laps))
  io.write(string.format("%d millionths at the nearest\n", floor(nearest * 1000000)))
  io.write(string.format("%d millionths at the farthest\n", floor(farthest * 1000000)))
end

main(18000000)
