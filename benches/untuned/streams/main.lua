-- Sums short streams, each a chain of closures that count, filter and map.
local function counting(last) return function() last = last + 1 return last end end
local function scaled(source, factor) return function() return source() * factor end end
local function without(all, divisor)
  return function()
    local candidate
    repeat candidate = all() until candidate % divisor ~= 0
    return candidate
  end
end

local sum = 0
for i = 0, 1200000 - 1 do
  local stream = scaled(without(counting(i), 2 + i % 3), 3)
  for _ = 1, 8 do sum = (sum + stream()) % 1000003 end
end
print(string.format("%d", sum))
