-- Finds the longest Collatz chain in each block of starting numbers. Kill it whenever you like, and start it again:
--
--   quintet --state survivor.state examples/cfa/survivor.lua 10000000
--
-- It goes on from the last block that it reported. The argument is where to stop, and must be the same each time.
local cfa = require "cfa.cfa"

local last = math.tointeger(tonumber(arg[1] or 3000)) or error "the argument must be a whole number"
local block = math.max(last // 10, 1)

local chain_length = cfa.func("chain_length", function()
  local n, length = cfa.arg(), cfa.var(1)
  cfa.while_(n.gt + 1, function()
    cfa.if_((n % 2).eq + 0,
      function() n.value = n // 2 end,
      function() n.value = n * 3 + 1 end)
    length.value = length + 1
  end)
  return length
end)

local start, best, longest = cfa.named_var("start", 1), cfa.named_var("best", 1), cfa.named_var("longest", 1)
cfa.while_(start.le + last, function()
  local length = chain_length(start)
  cfa.if_(length.gt + longest, function()
    best.value, longest.value = start, length
  end)
  cfa.if_((start % block).eq + 0, function()
    -- A checkpoint follows this call. After a kill the line may come twice, but it is never missing.
    cfa.call_once_or_more(print, "up to " .. start .. ": " .. best .. " has a chain of " .. longest)
  end)
  start.value = start + 1
end)

-- A checkpoint comes before this call, so it is never made twice. That suits a payment or an email.
cfa.call_once_or_less(print, "the winner is " .. best)
cfa.run "survivor"
