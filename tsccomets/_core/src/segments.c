/* Many short runs of the general stepper in one call, as multiple shooting needs them. */
#include <string.h>

#include "stepper.h"

/* `pattern` is a fresh run with room for all samples. Segment i carries row i of `states` from
 * spans[2 i] to spans[2 i + 1], and is sampled at t_eval[firsts[i]] up to t_eval[firsts[i + 1]].
 * The watches must be surfaces. The first outcome other than completion ends the call. */
TSC_EXPORT int tsc_segments(const tsc_run *pattern, int64_t count, double *states,
                            const double *spans, const int64_t *firsts)
{
    for (int64_t i = 0; i < count; i++) {
        tsc_run run = *pattern;
        memset(run.work, 0, (TSC_WORK * run.n + 2) * sizeof *run.work);
        run.y = states + i * run.n;
        run.t = spans[2 * i];
        run.t_end = spans[2 * i + 1];
        run.samples.count = firsts[i];
        run.samples.capacity = firsts[i + 1];
        int outcome;
        do outcome = tsc_advance(&run);
        while (outcome == TSC_RUNNING);
        if (outcome != TSC_COMPLETED) return outcome;
    }
    return TSC_COMPLETED;
}
