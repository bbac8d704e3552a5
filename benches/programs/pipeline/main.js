// Builds chains of closures, and passes three numbers through each.
const adder = (term) => (x) => x + term;
const scaler = (factor) => (x) => (x * factor) % 65537;
const compose = (first, second) => (x) => second(first(x));

function main() {
  let sum = 0;
  for (let i = 0; i < 1000000; i++) {
    let chain = adder(i % 10);
    for (let k = 0; k < 2 + (i % 4); k++) chain = compose(chain, scaler(2 + k));
    sum = (chain(i) + chain(sum) + chain(1)) % 1000003;
  }
  console.log(`${sum}`);
}
main();
