/* A massless body among the Sun and the planets: barycentric, in au and days. */
#ifndef TSC_NBODY_H
#define TSC_NBODY_H

#include "ephemeris.h"
#include "marsden.h"

enum { TSC_SUN = 0, TSC_JUPITER = 5, TSC_BODIES = 9 };

/* nbody.py has the same layout. */
typedef struct {
    const tsc_body *bodies[TSC_BODIES]; /* the Sun, then the planets outward */
    double gm[TSC_BODIES];
    double j2;      /* Jupiter's J2 times its radius squared */
    double pole[3]; /* Jupiter's, of unit length */
    tsc_marsden outgassing;
} tsc_nbody;

/* Where the bodies are at one instant. Any number of comets can share it. */
typedef struct {
    double position[TSC_BODIES][3];
    double sun_velocity[3]; /* only outgassing needs it */
} tsc_planets;

/* Returns nonzero outside the ephemeris. */
int tsc_nbody_planets(const tsc_nbody *model, double t, int sun_velocity, tsc_planets *planets);

/* Write dy/dt for one comet, with its own law of outgassing. */
void tsc_nbody_derivative(const tsc_nbody *model, const tsc_planets *planets,
                          const tsc_marsden *outgassing, const double y[6], double dy[6]);

#endif
