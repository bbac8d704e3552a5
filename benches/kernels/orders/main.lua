-- Makes orders one by one, and totals them by product. Money is in cents.
local products = {"tea", "cake", "soup", "bread", "juice"}
local prices = {tea = 250, cake = 375, soup = 420, bread = 110, juice = 295}
local totals, seed = {}, 1
for _ = 1, 4000000 do
  seed = seed * 48271 % 2147483647
  local order = {product = products[seed % 5 + 1], count = seed % 7 + 1, sizes = {seed % 3, seed % 4}}
  if order.count > 5 then order.rebate = 50 end
  local cost = prices[order.product] * order.count + (order.sizes[1] + order.sizes[2]) * 100
  if order.rebate then cost = cost - order.rebate end
  totals[order.product] = (totals[order.product] or 0) + cost
end
for _, product in ipairs(products) do print(string.format("%s %d", product, math.floor(totals[product] / 100))) end
