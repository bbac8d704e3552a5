#include <stdio.h>
static long parent[20000];
static long find(long x) {
  while (parent[x] != x) x = parent[x] = parent[parent[x]];
  return x;
}
int main(void) {
  long seed = 1, total = 0;
  for (int round = 0; round < 200; round++) {
    for (int i = 0; i < 20000; i++) parent[i] = i;
    for (int i = 0; i < 20000; i++) {
      seed = seed * 48271 % 2147483647;
      long first = find(seed % 20000), second = find(seed / 20000 % 20000);
      if (first != second) parent[first] = second, total++;
    }
  }
  printf("%ld\n", total);
}
