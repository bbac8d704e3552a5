-- Edits a cursor, and keeps its earlier versions in a linked list to undo.
local cursor, history, seed, checksum = {line = 0, column = 0}, nil, 1, 0
for edit = 0, 12000000 - 1 do
  seed = (seed * 75 + 74) % 65537
  if edit % 16 < 8 then
    history = {cursor = cursor, before = history}
    cursor = {line = cursor.line + seed % 3, column = (cursor.column + seed) % 80}
  else
    checksum = (checksum + cursor.line * cursor.column) % 1000003
    cursor, history = history.cursor, history.before
  end
end
print(string.format("%d", checksum))
