// Edits a cursor, and keeps its earlier versions in a linked list to undo.
function main() {
  let cursor = { line: 0, column: 0 }, history = null, seed = 1, checksum = 0;
  for (let edit = 0; edit < 12000000; edit++) {
    seed = (seed * 75 + 74) % 65537;
    if (edit % 16 < 8) {
      history = { cursor, before: history };
      cursor = { line: cursor.line + (seed % 3), column: (cursor.column + seed) % 80 };
    } else {
      checksum = (checksum + cursor.line * cursor.column) % 1000003;
      ({ cursor, before: history } = history);
    }
  }
  console.log(`${checksum}`);
}
main();
