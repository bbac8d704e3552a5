for n = 1, 600000 - 1 do
  local bits, rest = "", n
  while rest > 0 do bits, rest = (rest % 2) .. bits, math.floor(rest / 2) end
  io.write(n, " is ", bits, "\n")
end
