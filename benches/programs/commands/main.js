// Runs a list of drawing commands, dispatching on each one's name.
function main() {
  const names = ["forward", "turn_left", "turn_right", "pen_up", "pen_down", "set_colour", "backward"];
  const commands = [];
  for (let i = 0, seed = 1; i < 5000; i++) {
    seed = (seed * 16807) % 2147483647;
    commands.push({ name: names[seed % 7], amount: (seed % 23) | 0 });
  }
  const pen = { place: 0, heading: 0, isDown: true, colour: 1, ink: 0 };
  for (let round = 0; round < 6000; round++) {
    for (const { name, amount } of commands) {
      if (name === "forward") {
        pen.place += amount * pen.heading;
        if (pen.isDown) pen.ink += amount * pen.colour;
      } else if (name === "backward") pen.place -= amount;
      else if (name === "turn_left") pen.heading = (pen.heading + 3) % 4;
      else if (name === "turn_right") pen.heading = (pen.heading + 1) % 4;
      else if (name === "pen_up") pen.isDown = false;
      else if (name === "pen_down") pen.isDown = true;
      else pen.colour = amount;
    }
  }
  console.log(`${pen.place} ${pen.ink}`);
}
main();
