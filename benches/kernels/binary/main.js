let pending = "";
for (let n = 1; n < 600000; n++) {
  let bits = "";
  for (let rest = n; rest > 0; rest = Math.floor(rest / 2)) bits = rest % 2 + bits;
  pending += `${n} is ${bits}\n`;
  if (pending.length > 65536) { process.stdout.write(pending); pending = ""; }
}
process.stdout.write(pending);
