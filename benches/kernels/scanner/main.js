// Scans a text again and again: counts its words and marks, adds up its numbers, and hashes its letters.

/** @type {(text: string, at: number) => number} */
const peek = (text, at) => (at < text.length ? text.charCodeAt(at) : -1);

/**
 * @param {string} text
 * @param {number} passes
 */
function main(text, passes) {
  let words = 0, marks = 0, sum = 0, hash = 0;
  for (let pass = 0; pass < passes; pass++) {
    let at = 0, code = peek(text, at);
    while (code !== -1) {
      if (code >= 65) {
        words++;
        for (; code >= 65; code = peek(text, ++at)) hash = (hash * 31 + code) % 1000003;
      } else if (code >= 48 && code <= 57) {
        let value = 0;
        for (; code >= 48 && code <= 57; code = peek(text, ++at)) value = value * 10 + code - 48;
        sum += value;
      } else {
        if (code !== 32) marks++;
        code = peek(text, ++at);
      }
    }
  }
  console.log(`${words} words\n${marks} marks\n${sum} is the sum\n${hash} is the hash`);
}

main("In 1854 the ferry made 27 trips a week, and took 3 carts or 40 sheep on each. By 1901 it made 112; the fare (once 2 pence) was 15, and nobody minded much.", 400000);
