-- Ripples on a pond, whose heights are kept as rows.
local now, before, checksum = {}, {}, 0
for y = 1, 160 do
  now[y], before[y] = {}, {}
  for x = 1, 200 do now[y][x], before[y][x] = 0, 0 end
end
for frame = 0, 4000 - 1 do
  now[2 + frame * 37 % 158][2 + frame * 91 % 198] = 5000
  for y = 2, 159 do
    for x = 2, 199 do
      local around = now[y - 1][x] + now[y + 1][x] + now[y][x - 1] + now[y][x + 1]
      before[y][x] = math.max(-9000, math.min(9000, math.floor(around / 2) - before[y][x]))
    end
  end
  now, before = before, now
  checksum = (checksum * 31 + now[81][101] + 9000) % 1000003
end
print(string.format("%d", checksum))
