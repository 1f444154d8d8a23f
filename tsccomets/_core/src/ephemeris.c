/* Evaluation of piecewise Chebyshev series. */
#include "ephemeris.h"

#include <math.h>
#include <stddef.h>

/* A stepper may probe a little beyond the end of its interval. */
#define SLACK_DAYS 1.0

/* The record that holds t, or NULL, and the place x in it, from -1 to 1. */
static inline const double *find_record(const tsc_body *body, double t, double *x) {
    const double elapsed = t - body->start, rate = 1.0 / body->interval;
    if (!(elapsed >= -SLACK_DAYS && elapsed <= (double)body->records * body->interval + SLACK_DAYS))
        return NULL;
    int64_t index = (int64_t)(elapsed * rate);
    index = index < 0 ? 0 : index < body->records ? index : body->records - 1;
    /* Subtracting the middle of the record from t itself loses no digits of t. */
    *x = (t - (body->start + ((double)index + 0.5) * body->interval)) * 2.0 * rate;
    return body->coefficients + index * 3 * body->terms;
}

static int outside(double *out, int size) {
    for (int i = 0; i < size; i++) out[i] = NAN;
    return 1;
}

int tsc_body_position(const tsc_body *body, double t, double out[3]) {
    double px = 0.0, py = 0.0, pz = 0.0, x;
    for (; body; body = body->centre) {
        const double *c = find_record(body, t, &x);
        if (!c) return outside(out, 3);
        const int64_t n = body->terms;
        double before = 1.0, now = x;
        for (int64_t k = 1; k < n; k++) {
            px += c[k] * now;
            py += c[n + k] * now;
            pz += c[2 * n + k] * now;
            const double next = 2.0 * x * now - before;
            before = now;
            now = next;
        }
        /* The large terms come last, for the sake of rounding. */
        px += c[0];
        py += c[n];
        pz += c[2 * n];
    }
    out[0] = px;
    out[1] = py;
    out[2] = pz;
    return 0;
}

int tsc_body_state(const tsc_body *body, double t, int derivatives, double *out) {
    if (derivatives == 0) return tsc_body_position(body, t, out);
    const int size = 3 * (derivatives + 1);
    double sum[9] = {0.0}, x;
    for (; body; body = body->centre) {
        const double *c = find_record(body, t, &x);
        if (!c) return outside(out, size);
        const int64_t n = body->terms;
        const double rate = 2.0 / body->interval;
        /* A Chebyshev polynomial and its two derivatives by time. */
        double before[3] = {1.0, 0.0, 0.0}, now[3] = {x, rate, 0.0};
        for (int64_t k = 1; k < n; k++) {
            const double next[3] = {2.0 * x * now[0] - before[0],
                                    2.0 * x * now[1] - before[1] + 2.0 * rate * now[0],
                                    2.0 * x * now[2] - before[2] + 4.0 * rate * now[1]};
            for (int d = 0; d < 3; d++) {
                for (int i = 0; i < 3; i++) sum[3 * d + i] += c[i * n + k] * now[d];
                before[d] = now[d];
                now[d] = next[d];
            }
        }
        for (int i = 0; i < 3; i++) sum[i] += c[i * n];
    }
    for (int i = 0; i < size; i++) out[i] = sum[i];
    return 0;
}

TSC_EXPORT void tsc_body_states(const tsc_body *body, const double *t, int64_t count,
                                int derivatives, double *out) {
    for (int64_t i = 0; i < count; i++)
        tsc_body_state(body, t[i], derivatives, out + i * 3 * (derivatives + 1));
}
