// Builds chains of closures, and passes three numbers through each.
#include <stdio.h>
#include <stdlib.h>

typedef struct Closure Closure;
struct Closure { long (*run)(Closure *, long); long number; Closure *first, *second; };

static long add(Closure *self, long x) { return x + self->number; }
static long scale(Closure *self, long x) { return x * self->number % 65537; }
static long both(Closure *self, long x) { return self->second->run(self->second, self->first->run(self->first, x)); }

static Closure *make(Closure closure) {
  Closure *made = malloc(sizeof closure);
  *made = closure;
  return made;
}

static void drop(Closure *closure) {
  if (closure->first) drop(closure->first), drop(closure->second);
  free(closure);
}

int main(void) {
  long sum = 0;
  for (long i = 0; i < 1000000; i++) {
    Closure *chain = make((Closure){add, i % 10});
    for (long k = 0; k < 2 + i % 4; k++) chain = make((Closure){both, 0, chain, make((Closure){scale, 2 + k})});
    sum = (chain->run(chain, i) + chain->run(chain, sum) + chain->run(chain, 1)) % 1000003;
    drop(chain);
  }
  printf("%ld\n", sum);
}
