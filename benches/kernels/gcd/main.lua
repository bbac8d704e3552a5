-- Over all pairs up to a limit: the sum of their gcds, the coprime pairs, and the digit sums of their lcms.
local floor = math.floor

---@param a integer
---@param b integer
---@return integer
local function gcd(a, b)
  while b ~= 0 do a, b = b, a % b end
  return a
end

---@param n integer
---@return integer
local function digit_sum(n)
  local sum = 0
  while n > 0 do sum, n = sum + n % 10, floor(n / 10) end
  return sum
end

---@param limit integer
local function main(limit)
  local gcd_total, coprime, digit_total = 0, 0, 0
  for i = 1, limit do
    for j = 1, i do
      local divisor = gcd(i, j)
      gcd_total = gcd_total + divisor
      if divisor == 1 then coprime = coprime + 1 end
      digit_total = digit_total + digit_sum(floor(i / divisor) * j)
    end
  end
  io.write(string.format("%d is the sum of the gcds\n%d pairs are coprime\n", gcd_total, coprime))
  io.write(string.format("%d is the sum of the lcms' digits\n", digit_total))
end

main(3200)
