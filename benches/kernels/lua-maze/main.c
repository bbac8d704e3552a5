// Finds size shortest paths in a grid by breadth-first search, with a queue class in Lua.
#include <stdio.h>

enum { SIZE = 700 };
enum { SIDE = 96 };
static int walls[SIDE * SIDE], distances[SIDE * SIDE], queue[SIDE * SIDE];
static const int STEPS[4][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};

static int farthest(int start) {
  int head = 0, tail = 0, most = 0;
  for (int cell = 0; cell < SIDE * SIDE; cell++) distances[cell] = -1;
  distances[start] = 0;
  queue[tail++] = start;
  while (head < tail) {
    int cell = queue[head++];
    if (distances[cell] > most) most = distances[cell];
    for (int i = 0; i < 4; i++) {
      int x = cell % SIDE + STEPS[i][0], y = cell / SIDE + STEPS[i][1], other = y * SIDE + x;
      if (x < 0 || x >= SIDE || y < 0 || y >= SIDE || walls[other] || distances[other] >= 0) continue;
      distances[other] = distances[cell] + 1;
      queue[tail++] = other;
    }
  }
  return most;
}

int main(void) {
  long seed = 11, total = 0;
  for (int cell = 0; cell < SIDE * SIDE; cell++) {
    seed = seed * 48271 % 2147483647;
    walls[cell] = seed % 100 < 25;
  }
  for (int n = 0; n < SIZE; n++) total += farthest(n * 37 % (SIDE * SIDE));
  printf("%ld\n", total);
  puts("Finished with code: \t0");
}
