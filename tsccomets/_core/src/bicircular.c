/* The bicircular problem: the circular one, with a third body on a circle about the primary. */
#include <math.h>

#include "tsc.h"

/* In the units and the rotating frame of the first two bodies. */
typedef struct {
    double mu;
    double mass, distance, rate, phase, radius; /* of the third body */
} bicircular;

/* From circular.c. They read only mu, which comes first. */
TSC_EXPORT int tsc_circular(double t, const double *y, double *out, void *data);
TSC_EXPORT int tsc_circular_variational(double t, const double *y, double *out, void *data);

typedef struct {
    double toward[2]; /* the unit vector from the primary to the third body */
    double arm[3];    /* from the third body to the particle */
    double squared;
} geometry;

static inline geometry locate(const bicircular *b, double t, const double *y)
{
    const double angle = b->phase + b->rate * t, c = cos(angle), s = sin(angle);
    const double dx = y[0] + b->mu - b->distance * c, dy = y[1] - b->distance * s;
    return (geometry){{c, s}, {dx, dy, y[2]}, dx * dx + dy * dy + y[2] * y[2]};
}

/* Add the pull on the particle, less that on the primary, which carries the frame along. */
static inline double attract(const bicircular *b, const geometry *g, double *out)
{
    const double direct = b->mass / (g->squared * sqrt(g->squared));
    const double indirect = b->mass / (b->distance * b->distance);
    for (int i = 0; i < 3; i++) out[3 + i] -= direct * g->arm[i];
    for (int i = 0; i < 2; i++) out[3 + i] -= indirect * g->toward[i];
    return direct;
}

TSC_EXPORT int tsc_bicircular(double t, const double *y, double *out, void *data)
{
    const geometry g = locate(data, t, y);
    tsc_circular(t, y, out, data);
    attract(data, &g, out);
    return 0;
}

TSC_EXPORT int tsc_bicircular_variational(double t, const double *y, double *out, void *data)
{
    const geometry g = locate(data, t, y);
    tsc_circular_variational(t, y, out, data);
    const double direct = attract(data, &g, out), *p = y + 6;
    for (int j = 0; j < 6; j++) {
        const double along = g.arm[0] * p[j] + g.arm[1] * p[6 + j] + g.arm[2] * p[12 + j];
        for (int i = 0; i < 3; i++)
            out[24 + 6 * i + j] += direct * (3 * g.arm[i] * along / g.squared - p[6 * i + j]);
    }
    return 0;
}

/* The height above the third body's surface. */
TSC_EXPORT double tsc_bicircular_height(double t, const double *y, void *data)
{
    const bicircular *b = data;
    return sqrt(locate(b, t, y).squared) - b->radius;
}
