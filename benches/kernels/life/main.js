// Conway's Game of Life on a torus, from a pseudo-random soup.
const width = 96, height = 64, area = width * height;

/** @type {(cells: number[], row: number, left: number, x: number, right: number) => number} */
const countRow = (cells, row, left, x, right) => cells[row + left] + cells[row + x] + cells[row + right];

/**
 * @param {number[]} cells
 * @param {number[]} next
 */
function step(cells, next) {
  for (let y = 0; y < height; y++) {
    const above = (y + height - 1) % height * width, here = y * width, below = (y + 1) % height * width;
    for (let x = 0; x < width; x++) {
      const left = (x + width - 1) % width, right = (x + 1) % width;
      let alive = cells[here + x];
      const neighbours = countRow(cells, above, left, x, right) + countRow(cells, here, left, x, right) +
        countRow(cells, below, left, x, right) - alive;
      if (neighbours !== 2) alive = neighbours === 3 ? 1 : 0;
      next[here + x] = alive;
    }
  }
}

/** @param {number} generations */
function main(generations) {
  const cells = [], next = [];
  let seed = 1, population = 0, total = 0;
  for (let i = 0; i < area; i++) {
    seed = seed * 48271 % 2147483647;
    cells.push(seed % 3 >> 1);
    next.push(0);
  }
  for (let generation = 0; generation < generations; generation++) {
    step(cells, next);
    population = 0;
    for (let i = 0; i < area; i++) {
      cells[i] = next[i];
      population += next[i];
    }
    total += population;
  }
  console.log(`${population} cells are alive at the end\n${total} were alive in all`);
}

main(7000);
