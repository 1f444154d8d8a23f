/* A model's derivative: its right-hand side, the added forces, and the variational equations. */
#include <math.h>
#include <string.h>

#include "stepper.h"

static int add_forces(const tsc_model *model, double t, const double *y, double *out)
{
    for (int64_t k = 0; k < model->n_forces; k++) {
        double a[3] = {0, 0, 0};
        if (model->forces[k].f(t, y, a, model->forces[k].data)) return 1;
        for (int i = 0; i < 3; i++) out[3 + i] += a[i];
    }
    return 0;
}

/* The terms that have no variational equations of their own. */
static int remainder_terms(const tsc_model *model, double t, const double *y, double *out)
{
    memset(out, 0, model->size * sizeof *out);
    if (!model->variational.f && model->rhs.f(t, y, out, model->rhs.data)) return 1;
    return add_forces(model, t, y, out);
}

/* Add J * Phi for those terms, with J from central differences. */
static int add_differences(const tsc_model *model, double t, const double *y, double *out,
                           double *scratch)
{
    const int64_t m = model->size;
    double *probe = scratch, *above = scratch + m, *below = scratch + 2 * m;
    memcpy(probe, y, m * sizeof *y);
    for (int64_t k = 0; k < m; k++) {
        double scale = 1; /* the size of the three-vector that holds component k */
        for (int64_t i = k - k % 3; i < m && i < k - k % 3 + 3; i++) scale = fmax(scale, fabs(y[i]));
        const double high = y[k] + 3e-7 * scale, low = y[k] - 3e-7 * scale;
        probe[k] = high;
        if (remainder_terms(model, t, probe, above)) return 1;
        probe[k] = low;
        if (remainder_terms(model, t, probe, below)) return 1;
        probe[k] = y[k];
        for (int64_t i = 0; i < m; i++) {
            const double slope = (above[i] - below[i]) / (high - low);
            for (int64_t j = 0; j < m; j++) out[m + i * m + j] += slope * y[m + k * m + j];
        }
    }
    return 0;
}

int tsc_model_rates(const tsc_model *model, int64_t n, double t, const double *y, double *out,
                    double *scratch)
{
    const int with_matrix = n > model->size, analytic = with_matrix && model->variational.f;
    const tsc_term *term = analytic ? &model->variational : &model->rhs;
    if (with_matrix && !analytic) memset(out, 0, n * sizeof *out);
    if (term->f(t, y, out, term->data) || add_forces(model, t, y, out)) return 1;
    if (with_matrix && (!analytic || model->n_forces))
        return add_differences(model, t, y, out, scratch);
    return 0;
}
