let pending = "";
for (let n = 1; n <= 200000; n++) {
  let debt = 5000 + n % 9000, months = 0;
  do {
    debt = debt + Math.floor(debt * 0.4 + 0.5) / 100 - 120;
    months++;
  } while (debt > 0);
  pending += `${months} months\n`;
  if (pending.length > 65536) { process.stdout.write(pending); pending = ""; }
}
process.stdout.write(pending);
