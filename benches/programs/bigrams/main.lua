-- Counts the words of a text, and which follows which.
local words = {"the", "of", "and", "a", "to", "in", "is", "that", "it", "was", "river", "stone", "morning", "lantern", "harbour", "window", "whispered", "travellers", "mountainside", "remembering", "cold", "bright", "slowly", "never", "under", "between", "garden", "letter", "afterwards", "nobody", "understanding", "road", "winter", "house", "song", "bridge", "neighbourhood", "small", "far", "again"}
local text, seed, checksum = {}, 1, 0
for i = 1, 20000 do
  seed = seed * 16807 % 2147483647
  text[i] = words[seed % (1 + seed % 997 % 40) + 1]
end
for round = 0, 300 - 1 do
  local counts, followers = {}, {}
  for i = 2, #text do
    local word, following = text[i - 1], text[i]
    if not counts[word] then counts[word], followers[word] = 0, {} end
    counts[word] = counts[word] + 1
    followers[word][following] = (followers[word][following] or 0) + 1
  end
  local word, kinds = words[round % 40 + 1], 0
  for _ in pairs(followers[word]) do kinds = kinds + 1 end
  checksum = (checksum * 31 + counts[word] + followers.the.of + kinds) % 1000003
end
print(string.format("%d", checksum))
