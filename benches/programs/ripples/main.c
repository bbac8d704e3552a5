// Ripples on a pond, whose heights are kept as rows.
#include <stdio.h>

int main(void) {
  static long ponds[2][160][200];
  long checksum = 0;
  for (int frame = 0; frame < 4000; frame++) {
    long (*now)[200] = ponds[frame % 2], (*before)[200] = ponds[1 - frame % 2];
    now[1 + frame * 37 % 158][1 + frame * 91 % 198] = 5000;
    for (int y = 1; y < 159; y++)
      for (int x = 1; x < 199; x++) {
        long height = ((now[y - 1][x] + now[y + 1][x] + now[y][x - 1] + now[y][x + 1]) >> 1) - before[y][x];
        before[y][x] = height > 9000 ? 9000 : height < -9000 ? -9000 : height;
      }
    checksum = (checksum * 31 + before[80][100] + 9000) % 1000003;
  }
  printf("%ld\n", checksum);
}
