// Formats size lines of an invoice in Lua, with padding and separators of thousands.
#include <stdio.h>

enum { SIZE = 500000 };
static const char *NAMES[] = {"BOLT", "WASHER", "HINGE", "BRACKET", "SPRING", "GEAR WHEEL", "RIVET"};

static void print_with_commas(long number) {
  if (number < 1000) {
    printf("%ld", number);
    return;
  }
  print_with_commas(number / 1000);
  printf(",%03ld", number % 1000);
}

int main(void) {
  for (long n = 0; n < SIZE; n++) {
    long count = n * 7 % 900 + 1;
    char name[24];
    snprintf(name, sizeof name, "%s%s", NAMES[n % 7], "............");
    printf("%06ld %.12s %4ld x ", n, name, count);
    print_with_commas(count * (n % 9973));
    putchar('\n');
  }
  puts("Finished with code: \t0");
}
