local n, a, b, above = 6000, {}, {}, { 0 }
for i = 0, n - 1 do a[i + 1], b[i + 1], above[i + 2] = i * i % 13 % 4, i * 7 % 11 % 4, i + 1 end
for i = 1, n do
  local row = { i }
  for j = 1, n do
    local best = above[j]
    if a[i] ~= b[j] then best = best + 1 end
    if above[j + 1] + 1 < best then best = above[j + 1] + 1 end
    if row[j] + 1 < best then best = row[j] + 1 end
    row[j + 1] = best
  end
  above = row
end
print(above[n + 1])
