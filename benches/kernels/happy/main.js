// Counts the numbers whose repeated sum of squared digits comes to 1.

/** @param {number} last */
function main(last) {
  let count = 0;
  for (let i = 1; i <= last; i++) {
    let n = i;
    do {
      let sum = 0;
      for (; n > 0; n = (n / 10) | 0) sum += (n % 10) * (n % 10);
      n = sum;
    } while (n !== 1 && n !== 4);
    if (n === 1) count++;
  }
  console.log(`${count}`);
}

main(1500000);
