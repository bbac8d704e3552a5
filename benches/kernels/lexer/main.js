// Scans a text for names, numbers and signs, and sums the numbers.
let names = 0, signs = 0, sum = 0;

/**
 * @param {number} code
 * @returns {boolean}
 */
function isLetter(code) {
  return code >= 97 && code <= 122;
}

/** @param {string} text */
function scan(text) {
  let number = 0, inName = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= 48 && code <= 57) {
      number = number * 10 + code - 48;
    } else {
      sum += number;
      number = 0;
      const letter = isLetter(code);
      if (letter && !inName) names++;
      inName = letter;
      if (!letter && code !== 32) signs++;
    }
  }
}

const text = "let total = (price * 12) + 345; if total > 9000 then pay(total) ".repeat(40000);
for (let pass = 0; pass < 20; pass++) scan(text);
console.log(`${names} names, ${signs} signs, sum ${sum}`);
