let text = "a small engine can still run very fast", pending = "";
for (let round = 0; round < 200000; round++) {
  let out = "";
  for (let i = 1; i <= text.length; i++) {
    let code = text.charCodeAt(i - 1);
    if (code !== 32) code = (code - 97 + round + i) % 26 + 97;
    out += String.fromCharCode(code);
  }
  text = out;
  pending += text + "\n";
  if (pending.length > 65536) { process.stdout.write(pending); pending = ""; }
}
process.stdout.write(pending);
