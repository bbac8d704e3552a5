// Finds size shortest paths in a grid by breadth-first search, with a queue class in Lua.
const SIZE = 700;
const SIDE = 96, walls = [];
let seed = 11;
for (let cell = 0; cell < SIDE * SIDE; cell++) {
  seed = seed * 48271 % 2147483647;
  walls.push(seed % 100 < 25);
}
class Queue {
  constructor() { this.items = []; this.head = 0; }
  /** @param {number} item */
  push(item) { this.items.push(item); }
  /** @returns {number} */
  pop() { return this.items[this.head++]; }
  /** @returns {boolean} */
  isEmpty() { return this.head >= this.items.length; }
}
const STEPS = [[1, 0], [-1, 0], [0, 1], [0, -1]];
/** @param {number} start @returns {number} */
function farthest(start) {
  const distances = [], queue = new Queue();
  let most = 0;
  for (let cell = 0; cell < SIDE * SIDE; cell++) distances.push(-1);
  distances[start] = 0;
  queue.push(start);
  while (!queue.isEmpty()) {
    const cell = queue.pop(), x = cell % SIDE, y = Math.floor(cell / SIDE);
    most = Math.max(most, distances[cell]);
    for (const step of STEPS) {
      const nx = x + step[0], ny = y + step[1];
      if (nx >= 0 && nx < SIDE && ny >= 0 && ny < SIDE) {
        const other = ny * SIDE + nx;
        if (!walls[other] && distances[other] < 0) {
          distances[other] = distances[cell] + 1;
          queue.push(other);
        }
      }
    }
  }
  return most;
}
let total = 0;
for (let n = 0; n < SIZE; n++) total += farthest(n * 37 % (SIDE * SIDE));
console.log(total);
console.log("Finished with code: \t0");
