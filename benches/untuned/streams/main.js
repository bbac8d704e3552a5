// Sums short streams, each a chain of closures that count, filter and map.
const counting = (last) => () => ++last;
const scaled = (source, factor) => () => source() * factor;
const without = (all, divisor) => () => {
  let candidate;
  do candidate = all();
  while (candidate % divisor === 0);
  return candidate;
};

function main() {
  let sum = 0;
  for (let i = 0; i < 1200000; i++) {
    const stream = scaled(without(counting(i), 2 + (i % 3)), 3);
    for (let k = 0; k < 8; k++) sum = (sum + stream()) % 1000003;
  }
  console.log(`${sum}`);
}
main();
