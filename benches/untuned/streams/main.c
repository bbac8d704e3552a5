// Sums short streams that count, filter and map.
#include <stdio.h>

int main(void) {
  long sum = 0;
  for (long i = 0; i < 1200000; i++) {
    long last = i, divisor = 2 + i % 3;
    for (int k = 0; k < 8; k++) {
      do last++;
      while (last % divisor == 0);
      sum = (sum + last * 3) % 1000003;
    }
  }
  printf("%ld\n", sum);
}
