for n = 1, 200000 do
  local debt, months = 5000 + n % 9000, 0
  repeat debt, months = debt + math.floor(debt * 0.4 + 0.5) / 100 - 120, months + 1 until debt <= 0
  io.write(months, " months\n")
end
