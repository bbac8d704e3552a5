/* A probe circles a star while a planet tugs at it. Counts its laps, and its nearest and farthest distance. */
#include <math.h>
#include <stdio.h>

static volatile long long size = 18000000;

int main(void) {
    const double dt = 0.001;
    long long steps = size, laps = 0;
    double px = 5, py = 0, pvx = 0, pvy = 0.45;
    double x = 1, y = 0, vx = 0, vy = 1.1;
    double nearest = 1, farthest = 1;
    for (long long step = 0; step < steps; step++) {
        double pr = sqrt(px * px + py * py);
        double pull = dt / (pr * pr * pr);
        pvx -= px * pull;
        pvy -= py * pull;

        double r = sqrt(x * x + y * y);
        pull = dt / (r * r * r);
        double dx = px - x, dy = py - y;
        double d = sqrt(dx * dx + dy * dy);
        double tug = 0.002 * dt / (d * d * d);
        vx = vx - x * pull + dx * tug;
        vy = vy - y * pull + dy * tug;

        px += pvx * dt;
        py += pvy * dt;
        int below = y < 0;
        x += vx * dt;
        y += vy * dt;
        if (below && y >= 0) laps++;
        if (r < nearest) nearest = r;
        if (r > farthest) farthest = r;
    }
    printf("%lld laps\n", laps);
    printf("%lld millionths at the nearest\n", (long long)(nearest * 1000000));
    printf("%lld millionths at the farthest\n", (long long)(farthest * 1000000));
    return 0;
}
