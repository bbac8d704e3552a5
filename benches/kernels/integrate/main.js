const bell = (width) => (x) => 1 / (1 + width * x * x);
function area(f, low, high, depth) {
  const middle = (low + high) / 2;
  if (depth <= 0) return f(middle) * (high - low);
  return area(f, low, middle, depth - 1) + area(f, middle, high, depth - 1);
}
let sum = 0;
for (let i = 1; i <= 4000; i++) sum += area(bell(i / 100), 0, 2, 12);
console.log(String(Math.floor(sum * 1000)));
