// A ball with air drag and wind in a box, which gets a kick whenever it hits the floor.

/**
 * @param {number} vx
 * @param {number} vy
 * @returns {number}
 */
function slowing(vx, vy) {
  return 1 - Math.sqrt(vx * vx + vy * vy) * 0.0002;
}

/** @param {number} steps */
function main(steps) {
  let x = 1.0, y = 8.0, vx = 3.0, vy = 0.0, walls = 0, floors = 0;
  for (let step = 0; step < steps; step++) {
    const drag = slowing(vx, vy);
    vx = vx * drag + 0.001;
    vy = vy * drag - 0.0981;
    x += vx * 0.01;
    y += vy * 0.01;
    if ((x < 0 && vx < 0) || (x > 10 && vx > 0)) {
      vx = -vx * 1.5;
      walls++;
    }
    if (y < 0 && vy < 0) {
      vy = 6 - vy * 0.5;
      floors++;
    }
  }
  console.log(`${walls} walls, ${floors} floors`);
}

main(15000000);
