// Masses on springs, with vectors as records that helper functions return.
const plus = (a, b) => ({ x: a.x + b.x, y: a.y + b.y });
const minus = (a, b) => ({ x: a.x - b.x, y: a.y - b.y });
const scale = (v, percent) => ({ x: Math.floor((v.x * percent) / 100), y: Math.floor((v.y * percent) / 100) });

function main() {
  const masses = [];
  for (let i = 0; i < 40; i++) masses.push({ at: { x: (i * 311) % 1000, y: (i * 173) % 1000 }, speed: { x: 0, y: 0 } });
  for (let step = 0; step < 250000; step++) {
    const anchor = { x: step % 1000, y: (step * 7) % 1000 };
    for (let i = 0; i < 40; i++) {
      const mass = masses[i];
      const speed = plus(scale(mass.speed, 90), scale(minus(anchor, mass.at), 10));
      masses[i] = { at: plus(mass.at, speed), speed };
    }
  }
  console.log(`${masses.reduce((sum, mass, i) => sum + mass.at.x * i + mass.at.y, 0)}`);
}
main();
