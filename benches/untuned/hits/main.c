// Tests rays against boxes, and keeps the nearest hit of each.
#include <stdio.h>

int main(void) {
  struct { long left, bottom, right, top; } boxes[12];
  for (int i = 0; i < 12; i++) {
    boxes[i].left = 40 + i * 53 % 300, boxes[i].right = boxes[i].left + 50;
    boxes[i].bottom = i * 71 % 200, boxes[i].top = boxes[i].bottom + 45;
  }
  long total = 0;
  for (long i = 0; i < 1500000; i++) {
    long y = i % 240, from = i * 7 % 100, nearest = 999, box = -1;
    for (int b = 0; b < 12; b++) {
      if (y < boxes[b].bottom || y > boxes[b].top || from > boxes[b].right) continue;
      long distance = boxes[b].left > from ? boxes[b].left - from : 0;
      if (distance < nearest) nearest = distance, box = b;
    }
    total = (total + nearest * 13 + box) % 1000003;
  }
  printf("%ld\n", total);
}
