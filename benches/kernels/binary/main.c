#include <stdio.h>
int main(void) {
  for (long n = 1; n < 600000; n++) {
    char buffer[65] = {0}, *bits = buffer + 64;
    for (long rest = n; rest > 0; rest /= 2) *--bits = '0' + rest % 2;
    printf("%ld is %s\n", n, bits);
  }
}
