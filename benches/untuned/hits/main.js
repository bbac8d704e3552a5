// Tests rays against boxes, and keeps the nearest hit of each.
function cross(ray, box) {
  if (ray.y < box.low.y || ray.y > box.high.y || ray.from > box.high.x) return { found: false, distance: 0 };
  return { found: true, distance: Math.max(0, box.low.x - ray.from) };
}

function main() {
  const boxes = [];
  for (let i = 0; i < 12; i++) {
    const x = (i * 53) % 300, y = (i * 71) % 200;
    boxes.push({ low: { x: 40 + x, y }, high: { x: 90 + x, y: 45 + y } });
  }
  let total = 0;
  for (let i = 0; i < 1500000; i++) {
    const ray = { y: i % 240, from: (i * 7) % 100 };
    let nearest = { distance: 999, box: -1 };
    for (let b = 0; b < 12; b++) {
      const hit = cross(ray, boxes[b]);
      if (hit.found && hit.distance < nearest.distance) nearest = { distance: hit.distance, box: b };
    }
    total = (total + nearest.distance * 13 + nearest.box) % 1000003;
  }
  console.log(`${total}`);
}
main();
