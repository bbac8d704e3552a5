function find(parent, x) {
  while (parent[x] !== x) x = parent[x] = parent[parent[x]];
  return x;
}
function main() {
  let seed = 1, total = 0;
  for (let round = 0; round < 200; round++) {
    const parent = [];
    for (let i = 0; i < 20000; i++) parent.push(i);
    for (let i = 0; i < 20000; i++) {
      seed = seed * 48271 % 2147483647;
      const first = find(parent, seed % 20000), second = find(parent, Math.floor(seed / 20000) % 20000);
      if (first !== second) { parent[first] = second; total++; }
    }
  }
  console.log(String(total));
}
main();
