#include <stdio.h>
#include <stdlib.h>
int main(void) {
  long n = 6000, *a = calloc(n, 8), *b = calloc(n, 8), *above = calloc(n + 1, 8);
  for (long i = 0; i < n; i++) a[i] = i * i % 13 % 4, b[i] = i * 7 % 11 % 4, above[i + 1] = i + 1;
  for (long i = 0; i < n; i++) {
    long *row = malloc((n + 1) * 8);
    row[0] = i + 1;
    for (long j = 0; j < n; j++) {
      long best = above[j];
      if (a[i] != b[j]) best++;
      if (above[j + 1] + 1 < best) best = above[j + 1] + 1;
      if (row[j] + 1 < best) best = row[j] + 1;
      row[j + 1] = best;
    }
    free(above);
    above = row;
  }
  printf("%ld\n", above[n]);
}
