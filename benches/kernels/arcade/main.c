/* A ship among rocks. In each frame the whole state goes through two functions. */
#include <stdio.h>
#include <stdlib.h>

enum { ROCKS = 24 };

typedef struct { long long x, y; } Pair;
typedef struct { Pair at, speed; long long hits; } Ship;
typedef struct { Pair at, speed; long long size; } Rock;
typedef struct { long long tick, seed, score; Ship ship; Rock rocks[ROCKS]; } State;

static volatile long long size = 2000000;

static long long clamp(long long number, long long most) {
    return number < 0 ? 0 : number > most ? most : number;
}

static void move(State *s) {
    s->tick += 1;
    if (s->tick % 16 == 0) {
        s->seed = (s->seed * 75 + 74) % 65537;
        s->ship.speed.x = s->seed % 5 - 2;
        s->ship.speed.y = s->seed % 7 - 3;
    }
    s->ship.at.x = clamp(s->ship.at.x + s->ship.speed.x, 191);
    s->ship.at.y = clamp(s->ship.at.y + s->ship.speed.y, 143);
    for (int i = 0; i < ROCKS; i++) {
        Rock *rock = &s->rocks[i];
        rock->at.x += rock->speed.x;
        rock->at.y += rock->speed.y;
        if (rock->at.x < 0 || rock->at.x > 191) rock->speed.x = -rock->speed.x;
        if (rock->at.y < 0 || rock->at.y > 143) rock->speed.y = -rock->speed.y;
    }
}

static void collide(State *s) {
    for (int i = 0; i < ROCKS; i++) {
        Rock *rock = &s->rocks[i];
        long long distance = llabs(rock->at.x - s->ship.at.x) + llabs(rock->at.y - s->ship.at.y);
        if (distance < rock->size) {
            s->ship.hits += 1;
            s->score += rock->size;
            rock->at = (Pair){(s->ship.at.x + 96) % 192, s->seed % 144};
        }
    }
}

int main(void) {
    State state = {.seed = 7, .ship = {{96, 72}, {1, 1}, 0}};
    for (int i = 0; i < ROCKS; i++) {
        state.rocks[i] = (Rock){{i * 8, i * 37 % 144}, {i % 5 - 2, i % 3 + 1}, 4 + i % 4};
    }
    for (long long frame = 0, frames = size; frame < frames; frame++) {
        move(&state);
        collide(&state);
    }
    printf("%lld %lld %lld %lld %lld\n", state.tick, state.score, state.ship.hits, state.ship.at.x, state.rocks[5].at.y);
    return 0;
}
