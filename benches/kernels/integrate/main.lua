local function bell(width) return function(x) return 1 / (1 + width * x * x) end end
local function area(f, low, high, depth)
  local middle = (low + high) / 2
  if depth <= 0 then return f(middle) * (high - low) end
  return area(f, low, middle, depth - 1) + area(f, middle, high, depth - 1)
end
local sum = 0
for i = 1, 4000 do sum = sum + area(bell(i / 100), 0.0, 2.0, 12) end
print(math.floor(sum * 1000))
