-- Tests rays against boxes, and keeps the nearest hit of each.
local function cross(ray, box)
  if ray.y < box.low.y or ray.y > box.high.y or ray.from > box.high.x then return {found = false, distance = 0} end
  return {found = true, distance = math.max(0, box.low.x - ray.from)}
end

local boxes, total = {}, 0
for i = 0, 11 do
  boxes[i + 1] = {low = {x = 40 + i * 53 % 300, y = i * 71 % 200}, high = {x = 90 + i * 53 % 300, y = 45 + i * 71 % 200}}
end
for i = 0, 1500000 - 1 do
  local ray, nearest = {y = i % 240, from = i * 7 % 100}, {distance = 999, box = -1}
  for b = 1, 12 do
    local hit = cross(ray, boxes[b])
    if hit.found and hit.distance < nearest.distance then nearest = {distance = hit.distance, box = b - 1} end
  end
  total = (total + nearest.distance * 13 + nearest.box) % 1000003
end
print(string.format("%d", total))
