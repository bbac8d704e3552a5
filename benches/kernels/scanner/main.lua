-- Scans a text again and again: counts its words and marks, adds up its numbers, and hashes its letters.
local byte = string.byte

---@param text string
---@param passes integer
local function main(text, passes)
  local words, marks, sum, hash = 0, 0, 0, 0
  for _ = 1, passes do
    local at, code = 1, byte(text, 1)
    while code do
      if code >= 65 then
        words = words + 1
        repeat
          hash = (hash * 31 + code) % 1000003
          at = at + 1
          code = byte(text, at)
        until not code or code < 65
      elseif code >= 48 and code <= 57 then
        local value = 0
        repeat
          value = value * 10 + code - 48
          at = at + 1
          code = byte(text, at)
        until not code or code < 48 or code > 57
        sum = sum + value
      else
        if code ~= 32 then marks = marks + 1 end
        at = at + 1
        code = byte(text, at)
      end
    end
  end
  io.write(string.format("%d words\n%d marks\n%d is the sum\n%d is the hash\n", words, marks, sum, hash))
end

main("In 1854 the ferry made 27 trips a week, and took 3 carts or 40 sheep on each. By 1901 it made 112; the fare (once 2 pence) was 15, and nobody minded much.", 400000)
