/* The circular restricted three-body problem in the barycentric rotating frame. data: mu. */
#include <math.h>

#include "tsc.h"

typedef struct {
    double x1, x2; /* x from the primary and from the secondary */
    double s1, s2; /* 1 / r^2 */
    double g1, g2; /* mass / r^3 */
} attraction;

static inline attraction accelerate(double mu, const double *y, double *out)
{
    attraction a = {.x1 = y[0] + mu, .x2 = (y[0] - 1) + mu};
    const double across = y[1] * y[1] + y[2] * y[2];
    a.s1 = 1 / (a.x1 * a.x1 + across);
    a.s2 = 1 / (a.x2 * a.x2 + across);
    a.g1 = (1 - mu) * a.s1 * sqrt(a.s1);
    a.g2 = mu * a.s2 * sqrt(a.s2);
    out[0] = y[3];
    out[1] = y[4];
    out[2] = y[5];
    out[3] = y[0] + 2 * y[4] - a.g1 * a.x1 - a.g2 * a.x2;
    out[4] = y[1] - 2 * y[3] - (a.g1 + a.g2) * y[1];
    out[5] = -(a.g1 + a.g2) * y[2];
    return a;
}

TSC_EXPORT int tsc_circular(double t, const double *y, double *out, void *data)
{
    (void)t;
    accelerate(*(const double *)data, y, out);
    return 0;
}

TSC_EXPORT int tsc_circular_variational(double t, const double *y, double *out, void *data)
{
    (void)t;
    const attraction a = accelerate(*(const double *)data, y, out);
    const double h1 = 3 * a.g1 * a.s1, h2 = 3 * a.g2 * a.s2, g = a.g1 + a.g2;
    const double h = h1 + h2, hx = h1 * a.x1 + h2 * a.x2;
    const double xx = 1 - g + h1 * a.x1 * a.x1 + h2 * a.x2 * a.x2, xy = hx * y[1], xz = hx * y[2];
    const double yy = 1 - g + h * y[1] * y[1], yz = h * y[1] * y[2], zz = h * y[2] * y[2] - g;
    const double *restrict p = y + 6;
    double *restrict d = out + 6;
    for (int j = 0; j < 18; j++) d[j] = p[18 + j];
    for (int j = 0; j < 6; j++) {
        d[18 + j] = xx * p[j] + xy * p[6 + j] + xz * p[12 + j] + 2 * p[24 + j];
        d[24 + j] = xy * p[j] + yy * p[6 + j] + yz * p[12 + j] - 2 * p[18 + j];
        d[30 + j] = xz * p[j] + yz * p[6 + j] + zz * p[12 + j];
    }
    return 0;
}

TSC_EXPORT void tsc_circular_rates(double mu, const double *states, int64_t n, double *out)
{
    for (int64_t i = 0; i < n; i++) accelerate(mu, states + 6 * i, out + 6 * i);
}
