function main() {
  const codes = [], stock = new Map();
  for (let i = 0; i < 300; i++) {
    codes.push(String(1000 + i * 7));
    stock.set(codes[i], { left: 50, price: 1.25 + i % 8, refills: 0 });
  }
  let seed = 1, takings = 0;
  for (let sale = 0; sale < 5000000; sale++) {
    seed = seed * 48271 % 2147483647;
    const item = stock.get(codes[seed % 300]), wanted = seed % 7 + 1;
    if (item.left < wanted) { item.left += 50; item.refills++; }
    item.left -= wanted;
    takings += item.price * wanted;
  }
  console.log(`${Math.floor(takings)} ${stock.get("1007").refills}`);
}
main();
