/* Event functions that suit any model whose state starts with position and velocity. */
#include <math.h>

#include "tsc.h"

/* data: the axis, the value. */
TSC_EXPORT double tsc_plane_event(double t, const double *y, void *data)
{
    const double *p = data;
    (void)t;
    return y[(int)p[0]] - p[1];
}

/* data: the centre, the radius. */
TSC_EXPORT double tsc_sphere_event(double t, const double *y, void *data)
{
    const double *p = data, dx = y[0] - p[0], dy = y[1] - p[1], dz = y[2] - p[2];
    (void)t;
    return sqrt(dx * dx + dy * dy + dz * dz) - p[3];
}

/* data: the centre. */
TSC_EXPORT double tsc_apsis_event(double t, const double *y, void *data)
{
    const double *p = data;
    (void)t;
    return (y[0] - p[0]) * y[3] + (y[1] - p[1]) * y[4] + (y[2] - p[2]) * y[5];
}
