// Raises each number to its own power modulo a prime, then adds up and reverses the digits of the result.

/** @param {number} limit */
function main(limit) {
  const modulus = 9999991;
  let total = 0, palindromes = 0;
  for (let n = 1; n <= limit; n++) {
    let power = 1, base = n;
    for (let exponent = n; exponent !== 0; exponent >>= 1) {
      if (exponent % 2 === 1) power = power * base % modulus | 0;
      base = base * base % modulus | 0;
    }

    let reversed = 0;
    for (let rest = power; rest !== 0; rest = rest / 10 | 0) {
      const digit = rest % 10;
      total += digit;
      reversed = reversed * 10 + digit;
    }
    if (reversed === power) palindromes++;
  }
  console.log(`${total} is the sum of all digits\n${palindromes} palindromes`);
}

main(1600000);
