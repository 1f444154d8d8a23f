/* Taylor coefficients of the circular problem, in coordinates centred on the secondary.
 *
 *   x'' = 2 y' + x + (1 - mu) - p1 (x + 1) - p2 x      p1 = (1 - mu) / r1^3
 *   y'' = -2 x' + y - (p1 + p2) y                      p2 = mu / r2^3
 *   z'' = -(p1 + p2) z
 *
 * The two squared distances share all but one term of their convolution. The equations are of
 * second order, so two orders are formed in each pass, and share their loads. */

typedef struct {
    vec c[3][TSC_MAX_DEGREE + 1];
    vec squared[2]; /* the distances from primary and secondary */
} series;

/* Orders k and k + 1 of p = s^(-3/2), from k s[0] p[k] = -sum (k + m / 2) s[m] p[k - m]. */
INLINE void power_terms(const vec *s, vec *p, vec inverse, int k)
{
    vec a = splat(-0.0), b = a;
    UNROLL for (int i = 1; i <= k; i++) {
        const int m = i < k ? i + 1 : 1; /* the term that waits for p[k] comes last */
        const vec weighted = (k + 0.5 * m) * s[m];
        a = i == 1 ? weighted * p[k - m] : a + weighted * p[k - m];
        if (m == 1) p[k] = a * (inverse * (-1.0 / k));
        b = i == 1 ? (weighted + s[m]) * p[k + 1 - m] : b + (weighted + s[m]) * p[k + 1 - m];
    }
    p[k + 1] = (b + 1.5 * (k + 1) * p[0] * s[k + 1]) * (inverse * (-1.0 / (k + 1)));
}

/* Fill in orders 2 to `degree`, given position and velocity as orders 0 and 1. */
INLINE void expand(series *restrict out, double mu, int degree)
{
    vec *x = out->c[0], *y = out->c[1], *z = out->c[2];
    vec s1[TSC_MAX_DEGREE], s2[TSC_MAX_DEGREE]; /* half the squared distances */
    vec p1[TSC_MAX_DEGREE], p2[TSC_MAX_DEGREE], g[TSC_MAX_DEGREE];
    const vec x1 = x[0] + 1, across = y[0] * y[0] + z[0] * z[0];
    out->squared[0] = x1 * x1 + across;
    out->squared[1] = x[0] * x[0] + across;
    const vec inverse1 = 2 / out->squared[0], inverse2 = 2 / out->squared[1];
    p1[0] = 0.25 * (1 - mu) * inverse1 * inverse1 * VSQRT(out->squared[0]);
    p2[0] = 0.25 * mu * inverse2 * inverse2 * VSQRT(out->squared[1]);

    UNROLL for (int k = 0; k < TSC_MAX_DEGREE - 1; k += 2) {
        if (k >= degree - 1) break;
        const int n = k + 1, half = k / 2;
        vec b = y[0] * y[n] + z[0] * z[n];
        if (k == 0) {
            s1[1] = b + x1 * x[1];
            s2[1] = b + x[0] * x[1];
            p1[1] = -1.5 * inverse1 * s1[1] * p1[0];
            p2[1] = -1.5 * inverse2 * s2[1] * p2[0];
        } else {
            vec even[3], odd[3];
            UNROLL for (int i = 0; i < 3; i++) {
                const vec *c = out->c[i];
                even[i] = 0.5 * c[half] * c[half];
                odd[i] = c[half] * c[half + 1];
                UNROLL for (int j = half - 1; j >= 1; j--) {
                    even[i] += c[j] * c[k - j];
                    odd[i] += c[j] * c[n - j];
                }
            }
            const vec a = even[0] + (even[1] + y[0] * y[k]) + (even[2] + z[0] * z[k]);
            b += odd[0] + odd[1] + odd[2];
            s1[k] = a + x1 * x[k], s2[k] = a + x[0] * x[k];
            s1[n] = b + x1 * x[n], s2[n] = b + x[0] * x[n];
            power_terms(s1, p1, inverse1, k);
            power_terms(s2, p2, inverse2, k);
        }
        g[k] = p1[k] + p2[k];
        g[n] = p1[n] + p2[n];

        vec first[3], second[3]; /* the accelerations of orders k and k + 1 */
        UNROLL for (int i = 0; i < 3; i++) {
            const vec *c = out->c[i];
            first[i] = i < 2 ? c[k] : splat(0);
            second[i] = (i < 2 ? c[n] : splat(0)) - g[0] * c[n];
        }
        UNROLL for (int j = k; j >= 1; j--)
            UNROLL for (int i = 0; i < 3; i++) {
                first[i] -= g[k - j] * out->c[i][j];
                second[i] -= g[n - j] * out->c[i][j];
            }
        if (k == 0) first[0] += 1 - mu;
        const double w1 = 1.0 / (n * (k + 2)), w2 = 1.0 / ((k + 2) * (k + 3));
        x[k + 2] = (first[0] + 2.0 * n * y[n] - p1[k] * x1 - p2[k] * x[0]) * w1;
        y[k + 2] = (first[1] - 2.0 * n * x[n] - g[k] * y[0]) * w1;
        z[k + 2] = (first[2] - g[k] * z[0]) * w1;
        x[k + 3] = (second[0] + 2.0 * (k + 2) * y[k + 2] - p1[n] * x1 - p2[n] * x[0]) * w2;
        y[k + 3] = (second[1] - 2.0 * (k + 2) * x[k + 2] - g[n] * y[0]) * w2;
        z[k + 3] = (second[2] - g[n] * z[0]) * w2;
    }
}

/* The step at which the last two terms of the velocity reach the tolerance. */
INLINE vec step_size(const series *s, int degree, double tol)
{
    vec h[2];
    for (int i = 0; i < 2; i++) {
        const int k = degree - i;
        const vec term = vabs(s->c[0][k]) + vabs(s->c[1][k]) + vabs(s->c[2][k]);
        h[i] = rough_root(splat((i ? 8 * tol : tol) / k), term, 1.0 / (k - 1));
    }
    return vmin(vmin(h[0], h[1]), splat(2)); /* the frame's own turning limits it at rest */
}

/* Position and velocity at `tau` into the step. */
INLINE void evaluate(const series *s, int degree, vec tau, vec *state)
{
    vec r[3], v[3];
    UNROLL for (int i = 0; i < 3; i++) {
        v[i] = s->c[i][degree];
        r[i] = v[i] * tau + s->c[i][degree - 1];
    }
    for (int k = degree - 2; k >= 0; k--)
        UNROLL for (int i = 0; i < 3; i++) {
            v[i] = v[i] * tau + r[i];
            r[i] = r[i] * tau + s->c[i][k];
        }
    UNROLL for (int i = 0; i < 3; i++) state[i] = r[i], state[3 + i] = v[i];
}
