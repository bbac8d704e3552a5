// The ways to climb a staircase one, two or three steps at a time, by recursion.
function ways(steps) {
  if (steps < 0) return 0;
  if (steps === 0) return 1;
  return ways(steps - 1) + ways(steps - 2) + ways(steps - 3);
}

console.log(`${ways(31)}`);
