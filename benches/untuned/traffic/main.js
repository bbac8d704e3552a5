// Steps traffic lights, each a record whose state is a string.
function main() {
  const lights = Array.from({ length: 200 }, (_, i) => ({ state: "red", timer: i % 9, period: 5 + (i % 4) }));
  let passed = 0;
  for (let tick = 0; tick < 150000; tick++) {
    for (let i = 0; i < lights.length; i++) {
      const light = lights[i], period = light.period;
      if (light.timer > 0) {
        light.timer--;
        if (light.state === "green") passed++;
      } else if (light.state === "red") lights[i] = { state: "red_and_amber", timer: 1, period };
      else if (light.state === "red_and_amber") lights[i] = { state: "green", timer: period, period };
      else if (light.state === "green") lights[i] = { state: "amber", timer: 2, period };
      else lights[i] = { state: "red", timer: period, period };
    }
  }
  console.log(`${passed}`);
}
main();
