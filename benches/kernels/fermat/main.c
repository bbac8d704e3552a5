#include <stdio.h>
int main(void) {
  long count = 0;
  for (long n = 3; n < 1500000; n += 2) {
    long result = 1, base = 2;
    for (long power = n - 1; power > 0; power /= 2) {
      if (power % 2 == 1) result = result * base % n;
      base = base * base % n;
    }
    count += result == 1;
  }
  printf("%ld\n", count);
}
