local count = 0
for n = 3, 1500000 - 1, 2 do
  local result, base, power = 1, 2, n - 1
  while power > 0 do
    if power % 2 == 1 then result = result * base % n end
    base, power = base * base % n, math.floor(power / 2)
  end
  if result == 1 then count = count + 1 end
end
print(count)
