// Transfers between bank accounts, which are found by their numbers, with fees added up by city. Every amount is a
// count of hundredths.

/** @param {number} transfers */
function main(transfers) {
  const cities = ["Bergen", "Cork", "Ghent", "Lyon", "Porto", "Turku", "Graz"];
  /** @type {Map<string, {city: string, balance: number, sent: number}>} */
  const accounts = new Map();
  const numbers = [];
  for (let i = 0; i < 500; i++) {
    const number = String(700001 + i * 37);
    numbers.push(number);
    accounts.set(number, { city: cities[i % 7], balance: 25000 + i * 175, sent: 0 });
  }
  const fees = new Map(cities.map((city) => [city, 0]));

  let seed = 1, refused = 0;
  for (let transfer = 0; transfer < transfers; transfer++) {
    seed = seed * 48271 % 2147483647 | 0;
    const from = accounts.get(numbers[seed % 500]), to = accounts.get(numbers[(seed / 500 | 0) % 500]);
    const amount = seed % 19997 + 1;
    const fee = amount * 2 / 100 | 0;
    if (from.balance < amount + fee) {
      refused++;
      from.balance += 1250;
    } else {
      from.balance -= amount + fee;
      from.sent++;
      to.balance += amount;
      fees.set(from.city, fees.get(from.city) + fee);
    }
  }

  let held = 0, busiest = 0;
  for (const account of accounts.values()) {
    held += account.balance;
    if (account.sent > busiest) busiest = account.sent;
  }
  for (const [city, fee] of fees) console.log(`${fee / 100} ${city}`);
  console.log(`${held / 100} held\n${refused} refused\n${busiest} sent by the busiest`);
}

main(9000000);
