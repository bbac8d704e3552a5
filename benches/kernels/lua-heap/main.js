// Passes size jobs through a binary heap of records in Lua, ordered by a function.
const SIZE = 1500000;
/** @typedef {{id: number, due: number}} Job */
/** @type {Job[]} */
const heap = [];
let seed = 5;
/** @param {Job} a @param {Job} b @returns {boolean} */
function comesFirst(a, b) { return a.due < b.due || (a.due === b.due && a.id < b.id); }
/** @param {number} a @param {number} b */
function swap(a, b) { const held = heap[a]; heap[a] = heap[b]; heap[b] = held; }
/** @param {number} id @param {number} now */
function push(id, now) {
  seed = seed * 48271 % 2147483647;
  let at = heap.push({ id, due: now + seed % 1000 }) - 1;
  while (at > 0 && comesFirst(heap[at], heap[(at - 1) >> 1])) {
    swap(at, (at - 1) >> 1);
    at = (at - 1) >> 1;
  }
}
/** @returns {Job} */
function pop() {
  const first = heap[0], last = heap.pop(), size = heap.length;
  if (size > 0) heap[0] = last;
  for (let at = 0; 2 * at + 1 < size;) {
    let child = 2 * at + 1;
    if (child + 1 < size && comesFirst(heap[child + 1], heap[child])) child++;
    if (!comesFirst(heap[child], heap[at])) break;
    swap(at, child);
    at = child;
  }
  return first;
}
let now = 0, check = 0;
for (let id = 0; id < SIZE; id++) {
  push(id, now);
  if (id >= 500) {
    const job = pop();
    now = job.due;
    check = (check * 31 + job.id) % 1000003;
  }
}
console.log(now + " " + check);
console.log("Finished with code: \t0");
