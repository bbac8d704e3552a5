/* A ball with air drag and wind in a box, which gets a kick whenever it hits the floor. */
#include <math.h>
#include <stdio.h>

static volatile long long size = 15000000;

static double slowing(double vx, double vy) { return 1 - sqrt(vx * vx + vy * vy) * 0.0002; }

int main(void) {
    double x = 1.0, y = 8.0, vx = 3.0, vy = 0.0;
    long long steps = size, walls = 0, floors = 0;
    for (long long step = 0; step < steps; step++) {
        double drag = slowing(vx, vy);
        vx = vx * drag + 0.001;
        vy = vy * drag - 0.0981;
        x += vx * 0.01;
        y += vy * 0.01;
        if ((x < 0 && vx < 0) || (x > 10 && vx > 0)) {
            vx = -vx * 1.5;
            walls++;
        }
        if (y < 0 && vy < 0) {
            vy = 6 - vy * 0.5;
            floors++;
        }
    }
    printf("%lld walls, %lld floors\n", walls, floors);
    return 0;
}
