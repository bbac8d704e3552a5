-- Counts the words of a text, whose vocabulary is numbers of up to eleven digits.
local vocabulary, text, seed, checksum = {}, {}, 1, 0
for i = 0, 1999 do vocabulary[i + 1] = string.format("%.0f", i * i * i * 7 + 3) end
for i = 1, 40000 do
  seed = seed * 16807 % 2147483647
  text[i] = vocabulary[seed % (1 + seed % 9973 % 2000) + 1]
end
for round = 0, 400 - 1 do
  local counts, most, kinds = {}, 0, 0
  for i = round + 1, #text do
    local word = text[i]
    local count = counts[word]
    if not count then count, kinds = 0, kinds + 1 end
    counts[word] = count + 1
    most = math.max(most, count + 1)
  end
  checksum = (checksum * 31 + most + kinds) % 1000003
end
print(string.format("%d", checksum))
