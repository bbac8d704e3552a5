// Breadth-first searches through a field of pseudo-random walls, each from another start.

/** @param {number} searches */
function main(searches) {
  const side = 200;
  /** @type {boolean[][]} */
  const walls = [];
  let seed = 1;
  for (let y = 0; y < side; y++) {
    walls.push([]);
    for (let x = 0; x < side; x++) {
      seed = seed * 48271 % 2147483647;
      walls[y].push(seed % 100 < 28);
    }
  }

  const moves = [{ dx: 1, dy: 0 }, { dx: 0, dy: 1 }, { dx: -1, dy: 0 }, { dx: 0, dy: -1 }];
  let reached = 0, longest = 0, total = 0;
  for (let search = 0; search < searches; search++) {
    const distance = new Array(side * side).fill(-1);
    const start = search * 7919 % (side * side);
    distance[start] = 0;
    const queue = [start];
    for (let head = 0; head < queue.length; head++) {
      const cell = queue[head], steps = distance[cell];
      total += steps;
      if (steps > longest) longest = steps;
      for (let m = 0; m < 4; m++) {
        const x = cell % side + moves[m].dx, y = (cell / side | 0) + moves[m].dy;
        if (x >= 0 && x < side && y >= 0 && y < side && !walls[y][x] && distance[y * side + x] < 0) {
          distance[y * side + x] = steps + 1;
          queue.push(y * side + x);
        }
      }
    }
    reached += queue.length;
  }
  console.log(`${reached} cells reached\n${longest} steps in the longest path\n${total} steps in all`);
}

main(180);
