// Heat spreads over a square plate from a hot edge and a burner that moves. Every temperature is a count of hundredths.

/**
 * @param {number} side
 * @returns {number[][]}
 */
function newPlate(side) {
  const plate = [];
  for (let y = 0; y < side; y++) {
    const row = [];
    for (let x = 0; x < side; x++) row.push(2050);
    row[0] = 30000 + y * 125;
    plate.push(row);
  }
  return plate;
}

/** @param {number} steps */
function main(steps) {
  const side = 100;
  let plate = newPlate(side), next = newPlate(side);
  for (let step = 0; step < steps; step++) {
    plate[1 + step * 7 % (side - 2)][1 + step * 13 % (side - 2)] = 95075;
    for (let y = 1; y < side - 1; y++) {
      for (let x = 1; x < side - 1; x++) {
        const here = plate[y][x];
        const around = plate[y - 1][x] + plate[y + 1][x] + plate[y][x - 1] + plate[y][x + 1];
        next[y][x] = (here * 20 / 100 | 0) + (around * 20 / 100 | 0);
      }
    }
    [plate, next] = [next, plate];
  }

  let total = 0, warm = 0;
  for (const row of plate) {
    for (const cell of row) {
      total += cell;
      if (cell > 10000) warm++;
    }
  }
  console.log(`${total / 100} degrees in all\n${plate[50][50] / 100} in the middle\n${warm} warm cells`);
}

main(8000);
