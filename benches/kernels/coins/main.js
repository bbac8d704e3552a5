// Counts the ways to pay an amount with six kinds of coin, by plain recursion.

/**
 * @param {number} kind
 * @returns {number}
 */
function coin(kind) {
  return kind === 6 ? 100 : kind === 5 ? 50 : kind === 4 ? 25 : kind === 3 ? 10 : kind === 2 ? 5 : 1;
}

/**
 * @param {number} amount
 * @param {number} kinds
 * @returns {number}
 */
function ways(amount, kinds) {
  if (amount === 0) return 1;
  if (amount < 0 || kinds === 0) return 0;
  return ways(amount - coin(kinds), kinds) + ways(amount, kinds - 1);
}

console.log(`${ways(560, 6)} ways`);
