function main() {
  const heap = [];
  for (let i = 0; i < 500; i++) heap.push({ due: i, owner: i % 9 });
  let seed = 1, sum = 0;
  for (let round = 0; round < 1500000; round++) {
    const top = heap[0];
    sum = (sum + top.due * top.owner) % 1000003;
    seed = seed * 48271 % 2147483647;
    heap[0] = { due: top.due + seed % 700, owner: seed % 9 };
    let at = 0;
    while (at * 2 + 1 < 500) {
      let child = at * 2 + 1;
      if (child + 1 < 500 && heap[child + 1].due < heap[child].due) child++;
      if (heap[at].due <= heap[child].due) break;
      const held = heap[at];
      heap[at] = heap[child];
      heap[child] = held;
      at = child;
    }
  }
  console.log(String(sum));
}
main();
