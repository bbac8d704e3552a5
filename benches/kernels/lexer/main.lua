-- Scans a text for names, numbers and signs, and sums the numbers.
local byte = string.byte
local names, signs, sum = 0, 0, 0

---@param code integer
---@return boolean
local function is_letter(code)
  return code >= 97 and code <= 122
end

---@param text string
local function scan(text)
  local number, in_name = 0, false
  for at = 1, #text do
    local code = byte(text, at)
    if code >= 48 and code <= 57 then
      number = number * 10 + code - 48
    else
      sum, number = sum + number, 0
      local letter = is_letter(code)
      if letter and not in_name then names = names + 1 end
      in_name = letter
      if not letter and code ~= 32 then signs = signs + 1 end
    end
  end
end

local text = string.rep("let total = (price * 12) + 345; if total > 9000 then pay(total) ", 40000)
for _ = 1, 20 do scan(text) end
print(string.format("%d names, %d signs, sum %d", names, signs, sum))
