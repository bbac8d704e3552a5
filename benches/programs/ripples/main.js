// Ripples on a pond, whose heights are kept as rows.
function main() {
  const pond = () => Array.from({ length: 160 }, () => Array.from({ length: 200 }, () => 0));
  let now = pond(), before = pond(), checksum = 0;
  for (let frame = 0; frame < 4000; frame++) {
    now[1 + ((frame * 37) % 158)][1 + ((frame * 91) % 198)] = 5000;
    for (let y = 1; y < 159; y++) {
      for (let x = 1; x < 199; x++) {
        const around = now[y - 1][x] + now[y + 1][x] + now[y][x - 1] + now[y][x + 1];
        before[y][x] = Math.max(-9000, Math.min(9000, (around >> 1) - before[y][x]));
      }
    }
    [now, before] = [before, now];
    checksum = (checksum * 31 + now[80][100] + 9000) % 1000003;
  }
  console.log(`${checksum}`);
}
main();
