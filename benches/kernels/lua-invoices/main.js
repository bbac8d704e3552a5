// Formats size lines of an invoice in Lua, with padding and separators of thousands.
const SIZE = 500000;
const NAMES = ["bolt", "washer", "hinge", "bracket", "spring", "gear wheel", "rivet"];
/** @param {number} number @returns {string} */
function withCommas(number) {
  let digits = String(number);
  const groups = [];
  while (digits.length > 3) {
    groups.unshift(digits.slice(-3));
    digits = digits.slice(0, -3);
  }
  groups.unshift(digits);
  return groups.join(",");
}
/** @param {number} n @returns {string} */
function line(n) {
  const name = NAMES[n % NAMES.length].toUpperCase().padEnd(12, "."), count = n * 7 % 900 + 1;
  return `${String(n).padStart(6, "0")} ${name} ${String(count).padStart(4)} x ${withCommas(count * (n % 9973))}`;
}
let out = "";
for (let n = 0; n < SIZE; n++) {
  out += line(n) + "\n";
  if (out.length > 65536) { process.stdout.write(out); out = ""; }
}
process.stdout.write(out);
console.log("Finished with code: \t0");
