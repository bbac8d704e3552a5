-- Counts the numbers whose repeated sum of squared digits comes to 1.
local floor = math.floor
local count = 0
for i = 1, 1500000 do
  local n = i
  repeat
    local sum = 0
    repeat
      local digit = n % 10
      sum, n = sum + digit * digit, floor(n / 10)
    until n == 0
    n = sum
  until n == 1 or n == 4
  if n == 1 then count = count + 1 end
end
print(count)
