// The most value that fits a knapsack, by dynamic programming over its weights.

/** @param {number} items */
function main(items) {
  const capacity = 20000, best = [];
  for (let w = 0; w <= capacity; w++) best.push(0);
  for (let item = 1; item <= items; item++) {
    const weight = item * 37 % 211 + 20, value = item * 91 % 503 + 1;
    for (let w = capacity; w >= weight; w--) {
      const withIt = best[w - weight] + value;
      if (withIt > best[w]) best[w] = withIt;
    }
  }
  console.log(`${best[capacity]}`);
}

main(6000);
