-- Builds chains of closures, and passes three numbers through each.
local function adder(term) return function(x) return x + term end end
local function scaler(factor) return function(x) return x * factor % 65537 end end
local function compose(first, second) return function(x) return second(first(x)) end end

local sum = 0
for i = 0, 1000000 - 1 do
  local chain = adder(i % 10)
  for k = 0, 1 + i % 4 do chain = compose(chain, scaler(2 + k)) end
  sum = (chain(i) + chain(sum) + chain(1)) % 1000003
end
print(string.format("%d", sum))
