function main() {
  const n = 6000, a = [], b = [];
  let above = [0];
  for (let i = 0; i < n; i++) { a.push(i * i % 13 % 4); b.push(i * 7 % 11 % 4); above.push(i + 1); }
  for (let i = 0; i < n; i++) {
    const row = [i + 1];
    for (let j = 0; j < n; j++) {
      let best = above[j];
      if (a[i] !== b[j]) best++;
      if (above[j + 1] + 1 < best) best = above[j + 1] + 1;
      if (row[j] + 1 < best) best = row[j] + 1;
      row.push(best);
    }
    above = row;
  }
  console.log(String(above[n]));
}
main();
