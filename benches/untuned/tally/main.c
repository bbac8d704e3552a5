// Counts the words of a text. A word is its number.
#include <stdio.h>

int main(void) {
  static int text[40000];
  long seed = 1, checksum = 0;
  for (int i = 0; i < 40000; i++) {
    seed = seed * 16807 % 2147483647;
    text[i] = seed % (1 + seed % 9973 % 2000);
  }
  for (int round = 0; round < 400; round++) {
    int counts[2000] = {0}, most = 0, kinds = 0;
    for (int i = round; i < 40000; i++) {
      int count = ++counts[text[i]];
      kinds += count == 1;
      if (count > most) most = count;
    }
    checksum = (checksum * 31 + most + kinds) % 1000003;
  }
  printf("%ld\n", checksum);
}
