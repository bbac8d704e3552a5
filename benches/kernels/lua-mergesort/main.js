// Sorts size lists by merging in Lua, and looks values up in each by bisection.
const SIZE = 400;
let seed = 3;
/** @param {number} count @returns {number[]} */
function shuffled(count) {
  const list = [];
  for (let i = 0; i < count; i++) {
    seed = seed * 48271 % 2147483647;
    list.push(seed % 5000);
  }
  return list;
}
/** @param {number[]} list @param {number} low @param {number} high @returns {number[]} */
function sorted(list, low, high) {
  if (low === high) return [list[low]];
  const middle = Math.floor((low + high) / 2);
  const left = sorted(list, low, middle), right = sorted(list, middle + 1, high), merged = [];
  for (let i = 0, j = 0; i < left.length || j < right.length;) {
    merged.push(j >= right.length || (i < left.length && left[i] <= right[j]) ? left[i++] : right[j++]);
  }
  return merged;
}
/** @param {number[]} list @param {number} value @returns {number} */
function rank(list, value) {
  let low = 0, high = list.length;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (list[middle] < value) low = middle + 1; else high = middle;
  }
  return low + 1;
}
let total = 0;
for (let round = 0; round < SIZE; round++) {
  const list = sorted(shuffled(2000), 0, 1999);
  for (let value = 0; value < 5000; value += 5) total += rank(list, value);
}
console.log(total);
console.log("Finished with code: \t0");
