-- Transfers between bank accounts, which are found by their numbers, with fees added up by city. Every amount is a
-- count of hundredths.

-- Prints a count of hundredths with no trailing zeros.
local function show(amount, label)
  local fraction = string.format(".%02d", amount % 100):gsub("%.?0+$", "")
  io.write(string.format("%d%s %s\n", math.floor(amount / 100), fraction, label))
end

local function main(transfers)
  local floor = math.floor
  local cities = {"Bergen", "Cork", "Ghent", "Lyon", "Porto", "Turku", "Graz"}
  local accounts, numbers, fees = {}, {}, {}
  for i = 0, 499 do
    local number = tostring(700001 + i * 37)
    numbers[i + 1] = number
    accounts[number] = {city = cities[i % 7 + 1], balance = 25000 + i * 175, sent = 0}
  end
  for _, city in ipairs(cities) do fees[city] = 0 end

  local seed, refused = 1, 0
  for _ = 1, transfers do
    seed = seed * 48271 % 2147483647
    local from, to = accounts[numbers[seed % 500 + 1]], accounts[numbers[floor(seed / 500) % 500 + 1]]
    local amount = seed % 19997 + 1
    local fee = floor(amount * 2 / 100)
    if from.balance < amount + fee then
      refused = refused + 1
      from.balance = from.balance + 1250
    else
      from.balance = from.balance - amount - fee
      from.sent = from.sent + 1
      to.balance = to.balance + amount
      fees[from.city] = fees[from.city] + fee
    end
  end

  local held, busiest = 0, 0
  for _, account in pairs(accounts) do
    held = held + account.balance
    if account.sent > busiest then busiest = account.sent end
  end
  for _, city in ipairs(cities) do show(fees[city], city) end
  show(held, "held")
  io.write(string.format("%d refused\n%d sent by the busiest\n", refused, busiest))
end

main(9000000)
