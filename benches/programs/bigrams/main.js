// Counts the words of a text, and which follows which.
function main() {
  const words = ["the", "of", "and", "a", "to", "in", "is", "that", "it", "was", "river", "stone", "morning", "lantern", "harbour", "window", "whispered", "travellers", "mountainside", "remembering", "cold", "bright", "slowly", "never", "under", "between", "garden", "letter", "afterwards", "nobody", "understanding", "road", "winter", "house", "song", "bridge", "neighbourhood", "small", "far", "again"];
  const text = [];
  for (let i = 0, seed = 1; i < 20000; i++) {
    seed = (seed * 16807) % 2147483647;
    text.push(words[seed % (1 + ((seed % 997) % 40))]);
  }
  let checksum = 0;
  for (let round = 0; round < 300; round++) {
    const counts = new Map(), followers = new Map();
    for (let i = 1; i < text.length; i++) {
      const word = text[i - 1], next = text[i];
      if (!counts.has(word)) followers.set(word, new Map());
      counts.set(word, (counts.get(word) ?? 0) + 1);
      const after = followers.get(word);
      after.set(next, (after.get(next) ?? 0) + 1);
    }
    const word = words[round % 40];
    checksum = (checksum * 31 + counts.get(word) + followers.get("the").get("of") + followers.get(word).size) % 1000003;
  }
  console.log(String(checksum));
}
main();
