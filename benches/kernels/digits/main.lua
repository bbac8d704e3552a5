-- Raises each number to its own power modulo a prime, then adds up and reverses the digits of the result.
local function main(limit)
  local floor, modulus = math.floor, 9999991
  local total, palindromes = 0, 0
  for n = 1, limit do
    local power, base, exponent = 1, n, n
    while exponent ~= 0 do
      if exponent % 2 == 1 then power = power * base % modulus end
      base = base * base % modulus
      exponent = floor(exponent / 2)
    end

    local reversed, rest = 0, power
    while rest ~= 0 do
      local digit = rest % 10
      total = total + digit
      reversed = reversed * 10 + digit
      rest = floor(rest / 10)
    end
    if reversed == power then palindromes = palindromes + 1 end
  end
  io.write(string.format("%d is the sum of all digits\n%d palindromes\n", total, palindromes))
end

main(1600000)
