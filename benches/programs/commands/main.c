// Runs a list of drawing commands, dispatching on each one's name.
#include <stdio.h>

enum Name { FORWARD, TURN_LEFT, TURN_RIGHT, PEN_UP, PEN_DOWN, SET_COLOUR, BACKWARD };
static struct { enum Name name; long amount; } commands[5000];

int main(void) {
  long seed = 1, place = 0, heading = 0, is_down = 1, colour = 1, ink = 0;
  for (int i = 0; i < 5000; i++) {
    seed = seed * 16807 % 2147483647;
    commands[i].name = seed % 7, commands[i].amount = seed % 23;
  }
  for (int round = 0; round < 6000; round++)
    for (int i = 0; i < 5000; i++) {
      long amount = commands[i].amount;
      switch (commands[i].name) {
        case FORWARD: place += amount * heading, ink += is_down * amount * colour; break;
        case BACKWARD: place -= amount; break;
        case TURN_LEFT: heading = (heading + 3) % 4; break;
        case TURN_RIGHT: heading = (heading + 1) % 4; break;
        case PEN_UP: is_down = 0; break;
        case PEN_DOWN: is_down = 1; break;
        case SET_COLOUR: colour = amount; break;
      }
    }
  printf("%ld %ld\n", place, ink);
}
