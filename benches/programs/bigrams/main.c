// Counts the words of a text, and which follows which. A word is its number.
#include <stdio.h>

int main(void) {
  static int text[20000];
  long seed = 1, checksum = 0;
  for (int i = 0; i < 20000; i++) {
    seed = seed * 16807 % 2147483647;
    text[i] = seed % (1 + seed % 997 % 40);
  }
  for (int round = 0; round < 300; round++) {
    int counts[40] = {0}, followers[40][40] = {0}, kinds = 0;
    for (int i = 1; i < 20000; i++) counts[text[i - 1]]++, followers[text[i - 1]][text[i]]++;
    for (int next = 0; next < 40; next++) kinds += followers[round % 40][next] > 0;
    checksum = (checksum * 31 + counts[round % 40] + followers[0][1] + kinds) % 1000003;
  }
  printf("%ld\n", checksum);
}
