// Edits a cursor, and keeps its earlier versions in a linked list to undo.
#include <stdio.h>
#include <stdlib.h>

typedef struct { long line, column; } Cursor;
typedef struct History { Cursor cursor; struct History *before; } History;

int main(void) {
  Cursor cursor = {0, 0};
  History *history = NULL;
  long seed = 1, checksum = 0;
  for (long edit = 0; edit < 12000000; edit++) {
    seed = (seed * 75 + 74) % 65537;
    if (edit % 16 < 8) {
      History *longer = malloc(sizeof *longer);
      *longer = (History){cursor, history};
      history = longer;
      cursor = (Cursor){cursor.line + seed % 3, (cursor.column + seed) % 80};
    } else {
      checksum = (checksum + cursor.line * cursor.column) % 1000003;
      History last = *history;
      free(history);
      cursor = last.cursor, history = last.before;
    }
  }
  printf("%ld\n", checksum);
}
