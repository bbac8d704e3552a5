let count = 0;
for (let n = 3; n < 1500000; n += 2) {
  let result = 1, base = 2;
  for (let power = n - 1; power > 0; power >>= 1) {
    if (power % 2 === 1) result = result * base % n;
    base = base * base % n;
  }
  if (result === 1) count++;
}
console.log(String(count));
