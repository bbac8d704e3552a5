-- Counts how many of the numbers up to N have each digit sum. However often it is killed, each number is counted once:
--
--   quintet --state tally.state --checkpoint-every 1 examples/cfa/tally.lua 100000000
local cfa = require "cfa"
local last = math.tointeger(tonumber(arg[1] or 5000)) or error "the argument must be a whole number"

-- These keep nothing of their own, so it does no harm to call one again.
local function digit_sum(n)
  local sum = 0
  while n > 0 do sum, n = sum + n % 10, n // 10 end
  return sum
end

local function report(counts)
  local total, commonest = 0, 1
  for sum = 1, #counts do
    total = total + counts[sum]
    if counts[sum] > counts[commonest] then commonest = sum end
  end
  print(total .. " numbers, and the commonest digit sum is " .. commonest)
end

local counts, n = cfa.named_var("counts", cfa.table()), cfa.named_var("n", 1)
cfa.while_(n.le + last, function()
  local sum = cfa.call_once_or_more(digit_sum, n) -- A checkpoint may follow this call, and no other in the loop.
  cfa.set(counts, sum, cfa.or_(cfa.get(counts, sum), 0) + 1)
  n.value = n + 1
end)
cfa.call_once_or_more(report, counts)
cfa.run "tally"
