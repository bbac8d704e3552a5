#include <math.h>
#include <stdio.h>
int main(void) {
  long seed = 1, hits = 0;
  for (long n = 0; n < 20000000; n++) {
    seed = seed * 48271 % 2147483647;
    double x = seed / 2147483647.0;
    seed = seed * 48271 % 2147483647;
    double y = seed / 2147483647.0;
    hits += sqrt(x * x + y * y) < 1;
  }
  printf("%ld\n", hits);
}
