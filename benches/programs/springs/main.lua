-- Masses on springs, with vectors as records that helper functions return.
local function plus(a, b) return {x = a.x + b.x, y = a.y + b.y} end
local function minus(a, b) return {x = a.x - b.x, y = a.y - b.y} end
local function scale(v, percent) return {x = math.floor(v.x * percent / 100), y = math.floor(v.y * percent / 100)} end

local masses = {}
for i = 0, 39 do masses[i + 1] = {at = {x = i * 311 % 1000, y = i * 173 % 1000}, speed = {x = 0, y = 0}} end
for step = 0, 250000 - 1 do
  local anchor = {x = step % 1000, y = step * 7 % 1000}
  for i = 1, 40 do
    local mass = masses[i]
    local speed = plus(scale(mass.speed, 90), scale(minus(anchor, mass.at), 10))
    masses[i] = {at = plus(mass.at, speed), speed = speed}
  end
end
local sum = 0
for i = 1, 40 do sum = sum + masses[i].at.x * (i - 1) + masses[i].at.y end
print(string.format("%d", sum))
