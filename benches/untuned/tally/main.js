// Counts the words of a text, whose vocabulary is numbers of up to eleven digits.
function main() {
  const vocabulary = Array.from({ length: 2000 }, (_, i) => String(i * i * i * 7 + 3));
  const text = [];
  for (let i = 0, seed = 1; i < 40000; i++) {
    seed = (seed * 16807) % 2147483647;
    text.push(vocabulary[seed % (1 + ((seed % 9973) % 2000))]);
  }
  let checksum = 0;
  for (let round = 0; round < 400; round++) {
    const counts = new Map();
    let most = 0;
    for (let i = round; i < text.length; i++) {
      const count = (counts.get(text[i]) ?? 0) + 1;
      counts.set(text[i], count);
      most = Math.max(most, count);
    }
    checksum = (checksum * 31 + most + counts.size) % 1000003;
  }
  console.log(`${checksum}`);
}
main();
