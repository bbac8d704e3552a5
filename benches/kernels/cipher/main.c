#include <stdio.h>
int main(void) {
  char text[] = "a small engine can still run very fast";
  for (int round = 0; round < 200000; round++) {
    for (int i = 1; text[i - 1]; i++)
      if (text[i - 1] != 32) text[i - 1] = (text[i - 1] - 97 + round + i) % 26 + 97;
    puts(text);
  }
}
