// Steps traffic lights.
#include <stdio.h>

enum State { RED, RED_AND_AMBER, GREEN, AMBER };
typedef struct { enum State state; long timer, period; } Light;

int main(void) {
  Light lights[200];
  for (int i = 0; i < 200; i++) lights[i] = (Light){RED, i % 9, 5 + i % 4};
  long passed = 0;
  for (int tick = 0; tick < 150000; tick++)
    for (Light *light = lights; light < lights + 200; light++) {
      if (light->timer > 0) light->timer--, passed += light->state == GREEN;
      else if (light->state == RED) light->state = RED_AND_AMBER, light->timer = 1;
      else if (light->state == RED_AND_AMBER) light->state = GREEN, light->timer = light->period;
      else if (light->state == GREEN) light->state = AMBER, light->timer = 2;
      else light->state = RED, light->timer = light->period;
    }
  printf("%ld\n", passed);
}
