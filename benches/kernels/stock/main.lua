local codes, stock = {}, {}
for i = 0, 299 do
  codes[i] = tostring(1000 + i * 7)
  stock[codes[i]] = { left = 50, price = 1.25 + i % 8, refills = 0 }
end
local seed, takings = 1, 0
for _ = 1, 5000000 do
  seed = seed * 48271 % 2147483647
  local item, wanted = stock[codes[seed % 300]], seed % 7 + 1
  if item.left < wanted then item.left, item.refills = item.left + 50, item.refills + 1 end
  item.left = item.left - wanted
  takings = takings + item.price * wanted
end
print(string.format("%d %d", math.floor(takings), stock["1007"].refills))
