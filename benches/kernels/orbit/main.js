// A probe circles a star while a planet tugs at it. Counts its laps, and its nearest and farthest distance.

/** @param {number} steps */
function main(steps) {
  const dt = 0.001;
  let px = 5, py = 0, pvx = 0, pvy = 0.45;
  let x = 1, y = 0, vx = 0, vy = 1.1;
  let nearest = 1, farthest = 1, laps = 0;
  for (let step = 0; step < steps; step++) {
    const pr = Math.sqrt(px * px + py * py);
    let pull = dt / (pr * pr * pr);
    pvx -= px * pull;
    pvy -= py * pull;

    const r = Math.sqrt(x * x + y * y);
    pull = dt / (r * r * r);
    const dx = px - x, dy = py - y;
    const d = Math.sqrt(dx * dx + dy * dy);
    const tug = 0.002 * dt / (d * d * d);
    vx = vx - x * pull + dx * tug;
    vy = vy - y * pull + dy * tug;

    px += pvx * dt;
    py += pvy * dt;
    const below = y < 0;
    x += vx * dt;
    y += vy * dt;
    if (below && y >= 0) laps++;
    nearest = Math.min(nearest, r);
    farthest = Math.max(farthest, r);
  }
  console.log(`${laps} laps`);
  console.log(`${Math.floor(nearest * 1000000)} millionths at the nearest`);
  console.log(`${Math.floor(farthest * 1000000)} millionths at the farthest`);
}

main(18000000);
