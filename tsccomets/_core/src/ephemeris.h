/* Bodies that follow piecewise Chebyshev series, in au and days of TDB from J2000. */
#ifndef TSC_EPHEMERIS_H
#define TSC_EPHEMERIS_H

#include "tsc.h"

/* chebyshev.py has the same layout. Nothing writes to a body, so threads may share it. */
typedef struct tsc_body {
    const double *coefficients;    /* [records][3][terms] */
    const struct tsc_body *centre; /* what the series is measured from; NULL for the origin */
    double start, interval;        /* the first day, and the days in each record */
    int64_t records, terms;
} tsc_body;

/* Write the position. Returns nonzero, and writes NaN, more than a day outside the series. */
int tsc_body_position(const tsc_body *body, double t, double out[3]);

/* Likewise with 0, 1 or 2 derivatives: 3, 6 or 9 values of position, velocity, acceleration. */
int tsc_body_state(const tsc_body *body, double t, int derivatives, double *out);

#endif
