// Passes size jobs through a binary heap of records in Lua, ordered by a function.
#include <stdio.h>

enum { SIZE = 1500000 };
typedef struct { long id, due; } Job;
static Job heap[512];

static int comes_first(int a, int b) {
  return heap[a].due < heap[b].due || (heap[a].due == heap[b].due && heap[a].id < heap[b].id);
}

static void swap(int a, int b) {
  Job held = heap[a];
  heap[a] = heap[b];
  heap[b] = held;
}

int main(void) {
  long seed = 5, now = 0, check = 0;
  int size = 0;
  for (long id = 0; id < SIZE; id++) {
    seed = seed * 48271 % 2147483647;
    heap[++size] = (Job){id, now + seed % 1000};
    for (int at = size; at > 1 && comes_first(at, at / 2); at /= 2) swap(at, at / 2);
    if (id < 500) continue;
    now = heap[1].due;
    check = (check * 31 + heap[1].id) % 1000003;
    heap[1] = heap[size--];
    for (int at = 1, child; (child = 2 * at) <= size; at = child) {
      if (child < size && comes_first(child + 1, child)) child++;
      if (!comes_first(child, at)) break;
      swap(at, child);
    }
  }
  printf("%ld %ld\n", now, check);
  puts("Finished with code: \t0");
}
