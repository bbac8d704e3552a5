// A fountain of sparks. Each frame builds a new list of those that live on.
function main() {
  const colours = ["red", "gold", "white"];
  let sparks = [], seed = 1, landed = 0;
  for (let frame = 0; frame < 30000; frame++) {
    const next = [];
    for (const { x, y, vx, vy, colour } of sparks) {
      if (y + vy >= 0) next.push({ x: x + vx, y: y + vy, vx, vy: vy - 1, colour });
      else if (colour === "red") landed += Math.abs(x);
    }
    for (let i = 0; i < 8; i++) {
      seed = ((seed * 16807) % 2147483647) | 0;
      next.push({ x: 0, y: 0, vx: (seed % 9) - 4, vy: 10 + (seed % 31), colour: colours[seed % 3] });
    }
    sparks = next;
  }
  console.log(`${sparks.length} ${landed}`);
}
main();
