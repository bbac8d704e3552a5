let seed = 1, hits = 0;
for (let n = 0; n < 20000000; n++) {
  seed = seed * 48271 % 2147483647;
  const x = seed / 2147483647;
  seed = seed * 48271 % 2147483647;
  const y = seed / 2147483647;
  if (Math.sqrt(x * x + y * y) < 1) hits++;
}
console.log(String(hits));
