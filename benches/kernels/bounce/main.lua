-- A ball with air drag and wind in a box, which gets a kick whenever it hits the floor.
local sqrt = math.sqrt

---@param vx number
---@param vy number
---@return number
local function slowing(vx, vy)
  return 1 - sqrt(vx * vx + vy * vy) * 0.0002
end

local x, y, vx, vy, walls, floors = 1.0, 8.0, 3.0, 0.0, 0, 0
for _ = 1, 15000000 do
  local drag = slowing(vx, vy)
  vx, vy = vx * drag + 0.001, vy * drag - 0.0981
  x, y = x + vx * 0.01, y + vy * 0.01
  if x < 0 and vx < 0 or x > 10 and vx > 0 then vx, walls = -vx * 1.5, walls + 1 end
  if y < 0 and vy < 0 then vy, floors = 6 - vy * 0.5, floors + 1 end
end
print(walls .. " walls, " .. floors .. " floors")
