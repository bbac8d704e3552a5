#include <stdio.h>
typedef struct { long due, owner; } Ticket;
int main(void) {
  Ticket heap[500];
  for (long i = 0; i < 500; i++) heap[i] = (Ticket){i, i % 9};
  long seed = 1, sum = 0;
  for (long round = 0; round < 1500000; round++) {
    Ticket top = heap[0];
    sum = (sum + top.due * top.owner) % 1000003;
    seed = seed * 48271 % 2147483647;
    heap[0] = (Ticket){top.due + seed % 700, seed % 9};
    long at = 0;
    while (at * 2 + 1 < 500) {
      long child = at * 2 + 1;
      if (child + 1 < 500 && heap[child + 1].due < heap[child].due) child++;
      if (heap[at].due <= heap[child].due) break;
      Ticket held = heap[at];
      heap[at] = heap[child];
      heap[child] = held;
      at = child;
    }
  }
  printf("%ld\n", sum);
}
