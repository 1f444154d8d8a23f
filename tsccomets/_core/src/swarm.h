/* A swarm of comets among the planets. swarm.py has the same numbers and layouts. */
#ifndef TSC_SWARM_H
#define TSC_SWARM_H

#include "nbody.h"
#include "stepper.h"

enum { RELEASE, BINDING, PERIJOVE, IMPACT }; /* binding and release are in physical time */

typedef struct {
    double t, y[6], carry[6], rate[6];
    double step;    /* the longest that its error allows */
    double slowest; /* the least square of its speed over that of escape, while near Jupiter */
    tsc_marsden outgassing;
    int64_t outcome, steps, bound, closing;
} member;

typedef struct {
    const tsc_nbody *model;
    const tsc_model *added;
    double tol, scales[6];
    double radii[TSC_BODIES], stretch; /* Jupiter's (equatorial radius / polar radius)^2 - 1 */
    double oblate_radius;              /* within it, the sign of the energy is not read */
    double near_radius;                /* beyond it, only a bound member's perijoves count */
    int64_t wide;                      /* whether to use AVX2, which gives the same bits */
    member *members;
    int64_t n, *order;
    tsc_rows events; /* member, kind, day, distance from Jupiter; counted even beyond capacity */
} swarm;

/* Note what happened to a member in one step. `jupiter` is that body's state at the end. */
void tsc_swarm_watch(swarm *s, const double jupiter[6], const member *before, member *m);

#endif
