local text = "a small engine can still run very fast"
for round = 0, 200000 - 1 do
  local out = {}
  for i = 1, #text do
    local code = text:byte(i)
    if code ~= 32 then code = (code - 97 + round + i) % 26 + 97 end
    out[i] = string.char(code)
  end
  text = table.concat(out)
  io.write(text, "\n")
end
