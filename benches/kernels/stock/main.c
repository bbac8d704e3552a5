#include <stdio.h>
int main(void) {
  struct { long left, price, refills; } stock[300];
  for (long i = 0; i < 300; i++) stock[i].left = 50, stock[i].price = 125 + i % 8 * 100, stock[i].refills = 0;
  long seed = 1, takings = 0;
  for (long sale = 0; sale < 5000000; sale++) {
    seed = seed * 48271 % 2147483647;
    long at = seed % 300, wanted = seed % 7 + 1;
    if (stock[at].left < wanted) stock[at].left += 50, stock[at].refills++;
    stock[at].left -= wanted;
    takings += stock[at].price * wanted;
  }
  printf("%ld %ld\n", takings / 100, stock[1].refills);
}
