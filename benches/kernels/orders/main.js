// Makes orders one by one, and totals them by product. Money is in cents.

/** @param {number} orders */
function main(orders) {
  const products = ["tea", "cake", "soup", "bread", "juice"];
  const prices = {tea: 250, cake: 375, soup: 420, bread: 110, juice: 295};
  const totals = {};
  let seed = 1;
  for (let i = 0; i < orders; i++) {
    seed = seed * 48271 % 2147483647;
    const order = {product: products[seed % 5], count: seed % 7 + 1, sizes: [seed % 3, seed % 4]};
    if (order.count > 5) order.rebate = 50;
    let cost = prices[order.product] * order.count + (order.sizes[0] + order.sizes[1]) * 100;
    if (order.rebate !== undefined) cost -= order.rebate;
    totals[order.product] = (totals[order.product] ?? 0) + cost;
  }
  for (const product of products) console.log(`${product} ${Math.floor(totals[product] / 100)}`);
}

main(4000000);
