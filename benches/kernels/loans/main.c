#include <math.h>
#include <stdio.h>
int main(void) {
  for (long n = 1; n <= 200000; n++) {
    double debt = 5000 + n % 9000;
    long months = 0;
    do debt = debt + floor(debt * 0.4 + 0.5) / 100 - 120, months++;
    while (debt > 0);
    printf("%ld months\n", months);
  }
}
