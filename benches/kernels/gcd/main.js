// Over all pairs up to a limit: the sum of their gcds, the coprime pairs, and the digit sums of their lcms.

/**
 * @param {number} a
 * @param {number} b
 * @returns {number}
 */
function gcd(a, b) {
  while (b !== 0) {
    const rest = a % b;
    a = b;
    b = rest;
  }
  return a;
}

/**
 * @param {number} n
 * @returns {number}
 */
function digitSum(n) {
  let sum = 0;
  for (; n > 0; n = (n / 10) | 0) sum += n % 10;
  return sum;
}

/** @param {number} limit */
function main(limit) {
  let gcdTotal = 0, coprime = 0, digitTotal = 0;
  for (let i = 1; i <= limit; i++) {
    for (let j = 1; j <= i; j++) {
      const divisor = gcd(i, j);
      gcdTotal += divisor;
      if (divisor === 1) coprime++;
      digitTotal += digitSum(i / divisor * j);
    }
  }
  console.log(`${gcdTotal} is the sum of the gcds\n${coprime} pairs are coprime`);
  console.log(`${digitTotal} is the sum of the lcms' digits`);
}

main(3200);
