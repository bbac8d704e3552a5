// Sorts size lists by merging in Lua, and looks values up in each by bisection.
#include <stdio.h>

enum { SIZE = 400 };
enum { COUNT = 2000 };
static int list[COUNT], merged[COUNT];

static void sort(int low, int high) {
  if (low == high) return;
  int middle = (low + high) / 2, i = low, j = middle + 1;
  sort(low, middle);
  sort(middle + 1, high);
  for (int at = low; at <= high; at++) merged[at] = j > high || (i <= middle && list[i] <= list[j]) ? list[i++] : list[j++];
  for (int at = low; at <= high; at++) list[at] = merged[at];
}

int main(void) {
  long seed = 3, total = 0;
  for (int round = 0; round < SIZE; round++) {
    for (int i = 0; i < COUNT; i++) {
      seed = seed * 48271 % 2147483647;
      list[i] = seed % 5000;
    }
    sort(0, COUNT - 1);
    for (int value = 0; value < 5000; value += 5) {
      int low = 0, high = COUNT;
      while (low < high) {
        int middle = (low + high) / 2;
        if (list[middle] < value) low = middle + 1; else high = middle;
      }
      total += low + 1;
    }
  }
  printf("%ld\n", total);
  puts("Finished with code: \t0");
}
