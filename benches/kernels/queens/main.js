// Counts the ways to put n queens on an n by n board, by backtracking.
const n = 13;
/** @type {boolean[][]} */
const [columns, rising, falling] = [0, 1, 2].map(() => new Array(2 * n).fill(false));
let solutions = 0, placed = 0;

/** @type {(row: number, column: number) => boolean} */
const isFree = (row, column) => !(columns[column] || rising[row + column] || falling[row - column + n]);

/**
 * @param {number} row
 * @param {number} column
 * @param {boolean} state
 */
function mark(row, column, state) {
  columns[column] = rising[row + column] = falling[row - column + n] = state;
}

/** @param {number} row */
function place(row) {
  if (row === n) {
    solutions++;
    return;
  }
  for (let column = 0; column < n; column++) {
    if (isFree(row, column)) {
      placed++;
      mark(row, column, true);
      place(row + 1);
      mark(row, column, false);
    }
  }
}

place(0);
console.log(`${solutions} solutions\n${placed} queens were placed`);
