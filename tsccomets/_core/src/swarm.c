/* A swarm of comets among the planets, stepped together by DOP853.
 *
 * A step of the common grid is halved, again and again, for those members whose error asks for it.
 * All that take a step share its planets. A member's steps depend on nothing but its own path. */
#include "swarm.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "bundle.h"
#include "dop853.h"

#define STAGES 12         /* the last is at the step's end */
#define WIDTH 8           /* members to a block: the compiler makes vectors of the inner loops */
#define MOST_STEPS 100000 /* of one member, within one step of the grid */

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define EACH(l) _Pragma("GCC unroll 1") for (int l = 0; l < WIDTH; l++)
#else
#define INLINE static inline
#define EACH(l) for (int l = 0; l < WIDTH; l++)
#endif

typedef double lanes[WIDTH];

/* One step, as all members see it. */
typedef struct {
    double t, end, h, times[STAGES], jupiter[6];
    double positions[TSC_BODIES][3][STAGES], sun[STAGES][6];
    int has_planets, has_sun;
} stride;

/* Members that try a step together. Spare lanes repeat the first. */
typedef struct {
    member *members[WIDTH];
    int count, failed[WIDTH], retry[WIDTH];
} block;

/* ---- The planets ---- */

/* Add one Chebyshev series at all the stages' times, a record at a time. */
INLINE void add_series(const tsc_body *body, const double times[STAGES], double out[3][STAGES])
{
    const double rate = 1 / body->interval, inward = 1e-9 * (times[STAGES - 1] - times[0]);
    int64_t records[STAGES];
    for (int j = 0; j < STAGES; j++) { /* a step's ends belong to the record that it lies in */
        const int64_t r = (int64_t)((times[j] + (j ? -inward : inward) - body->start) * rate);
        records[j] = r < 0 ? 0 : r < body->records ? r : body->records - 1;
    }
    for (int first = 0; first < STAGES; first++) {
        const int64_t record = records[first], n = body->terms;
        if (record < 0) continue;
        const double *c = body->coefficients + record * 3 * n;
        const double middle = body->start + ((double)record + 0.5) * body->interval;
        double x[STAGES], before[STAGES], now[STAGES], sum[3][STAGES] = {{0}};
        for (int j = 0; j < STAGES; j++) before[j] = 1, now[j] = x[j] = (times[j] - middle) * 2 * rate;
        for (int64_t k = 1; k < n; k++) {
            const double cx = c[k], cy = c[n + k], cz = c[2 * n + k];
            for (int j = 0; j < STAGES; j++) {
                const double next = 2 * x[j] * now[j] - before[j];
                sum[0][j] += cx * now[j], sum[1][j] += cy * now[j], sum[2][j] += cz * now[j];
                before[j] = now[j], now[j] = next;
            }
        }
        for (int j = first; j < STAGES; j++) {
            if (records[j] != record) continue;
            records[j] = -1;
            for (int i = 0; i < 3; i++) out[i][j] += sum[i][j] + c[i * n];
        }
    }
}

INLINE void look_up(const tsc_nbody *model, stride *step)
{
    for (int j = 0; j < STAGES; j++) step->times[j] = step->t + NODES[j] * step->h;
    memset(step->positions, 0, sizeof step->positions);
    for (int b = 0; b < TSC_BODIES; b++)
        for (const tsc_body *body = model->bodies[b]; body; body = body->centre)
            add_series(body, step->times, step->positions[b]);
    tsc_body_state(model->bodies[TSC_JUPITER], step->end, 1, step->jupiter);
    step->has_planets = 1;
}

/* ---- The forces ---- */

/* Add outgassing and the user's forces at a stage. Nonzero: failure. */
static int add_other_forces(const swarm *s, stride *step, int j, const member *m, const double y[6],
                            double a[3])
{
    if (tsc_marsden_acts(&m->outgassing)) {
        for (int k = 1; k < STAGES && !step->has_sun; k++)
            tsc_body_state(s->model->bodies[TSC_SUN], step->times[k], 1, step->sun[k]);
        step->has_sun = 1;
        double d[6];
        for (int i = 0; i < 6; i++) d[i] = y[i] - step->sun[j][i];
        tsc_marsden_add(&m->outgassing, s->model->gm[TSC_SUN], d, a);
    }
    for (int64_t k = 0; k < s->added->n_forces; k++) {
        double more[3] = {0, 0, 0};
        if (s->added->forces[k].f(step->times[j], y, more, s->added->forces[k].data)) return 1;
        for (int i = 0; i < 3; i++) a[i] += more[i];
    }
    return 0;
}

/* dy/dt at a stage: the equations of nbody.c, for a block. */
INLINE void rates(const swarm *s, stride *step, int j, block *team, lanes *restrict y,
                  lanes *restrict dy)
{
    const tsc_nbody *model = s->model;
    lanes a[3] = {{0}};
    for (int l = 0; l < team->count; l++) {
        const member *m = team->members[l];
        if (!s->added->n_forces && !tsc_marsden_acts(&m->outgassing)) continue;
        const double state[6] = {y[0][l], y[1][l], y[2][l], y[3][l], y[4][l], y[5][l]};
        double other[3] = {0, 0, 0};
        team->failed[l] |= add_other_forces(s, step, j, m, state, other);
        for (int i = 0; i < 3; i++) a[i][l] = other[i];
    }
    for (int b = TSC_BODIES - 1; b >= 0; b--) {
        const double gm = model->gm[b], *p = model->pole, px = step->positions[b][0][j];
        const double py = step->positions[b][1][j], pz = step->positions[b][2][j];
        if (b == TSC_JUPITER) EACH(l) {
            const double d[3] = {y[0][l] - px, y[1][l] - py, y[2][l] - pz};
            const double u = 1 / (d[0] * d[0] + d[1] * d[1] + d[2] * d[2]), pull = gm * u * sqrt(u);
            const double z = d[0] * p[0] + d[1] * p[1] + d[2] * p[2], f = 1.5 * model->j2 * pull * u;
            for (int i = 0; i < 3; i++)
                a[i][l] += (f * (5 * z * z * u - 1) - pull) * d[i] - 2 * f * z * p[i];
        }
        else EACH(l) {
            const double d[3] = {y[0][l] - px, y[1][l] - py, y[2][l] - pz};
            const double r2 = d[0] * d[0] + d[1] * d[1] + d[2] * d[2], pull = gm / (r2 * sqrt(r2));
            for (int i = 0; i < 3; i++) a[i][l] -= pull * d[i];
        }
    }
    memcpy(dy, y + 3, sizeof a);
    memcpy(dy + 3, a, sizeof a);
}

/* ---- Steps ---- */

INLINE void combine(lanes k[][6], const double *weights, int count, lanes *restrict out)
{
    for (int i = 0; i < 6; i++) {
        lanes sum = {0};
        for (int j = 0; j < count; j++)
            for (int l = 0; l < WIDTH; l++) sum[l] += weights[j] * k[j][i][l];
        memcpy(out[i], sum, sizeof sum);
    }
}

/* The step's error over its tolerance, as the general stepper measures it. */
INLINE void step_error(const swarm *s, const stride *step, lanes y[6], lanes k[][6], lanes error)
{
    lanes e5[6], e3[6], sum5 = {0}, sum3 = {0};
    combine(k, ERROR5, STAGES, e5);
    combine(k, ERROR3, STAGES, e3);
    for (int i = 0; i < 6; i++) EACH(l) {
        const double jitter = 0.02 * DBL_EPSILON * fabs(step->t * k[0][i][l]);
        const double w = step->h / (s->tol * (s->scales[i] + fabs(y[i][l])) + jitter);
        sum5[l] += e5[i][l] * w * e5[i][l] * w;
        sum3[l] += e3[i][l] * w * e3[i][l] * w;
    }
    EACH(l) error[l] = sum5[l] / sqrt(6 * (sum5[l] + 0.01 * sum3[l]) + DBL_MIN);
}

/* Take the step, or set `retry` for those that need shorter ones. */
INLINE void attempt(swarm *s, stride *step, block *team)
{
    lanes start[6], carry[6], y[6], k[STAGES + 1][6], error, factor;
    if (!step->has_planets) look_up(s->model, step);
    for (int l = 0; l < WIDTH; l++) {
        const member *m = team->members[l < team->count ? l : 0];
        team->failed[l] = 0;
        for (int i = 0; i < 6; i++)
            start[i][l] = m->y[i], carry[i][l] = m->carry[i], k[0][i][l] = m->rate[i];
    }
    for (int j = 1; j < STAGES; j++) {
        combine(k, WEIGHTS[j], j, y);
        for (int i = 0; i < 6; i++) EACH(l) y[i][l] = start[i][l] + step->h * y[i][l];
        rates(s, step, j, team, y, k[j]);
    }
    combine(k, WEIGHTS[STAGES], STAGES, y);
    for (int i = 0; i < 6; i++) EACH(l) {
        const double change = step->h * y[i][l] + carry[i][l]; /* compensated summation */
        y[i][l] = start[i][l] + change;
        carry[i][l] = change - (y[i][l] - start[i][l]);
    }
    rates(s, step, STAGES - 1, team, y, k[STAGES]);
    step_error(s, step, start, k, error);
    EACH(l) factor[l] = 0.9 / sqrt(sqrt(sqrt(error[l] + 1e-30)));

    for (int l = 0; l < team->count; l++) {
        member *m = team->members[l];
        if (team->failed[l]) m->outcome = TSC_RHS_FAILED;
        else if (++m->steps > MOST_STEPS) m->outcome = TSC_STEP_LIMIT;
        if (step->h != 0) m->step = fabs(step->h) * (factor[l] > 0.2 ? factor[l] : 0.2);
        team->retry[l] = !(error[l] <= 1);
        if (team->retry[l] || m->outcome != TSC_RUNNING) continue;
        const member before = *m;
        m->t = step->end;
        for (int i = 0; i < 6; i++)
            m->y[i] = y[i][l], m->carry[i] = carry[i][l], m->rate[i] = k[STAGES][i][l];
        tsc_swarm_watch(s, step->jupiter, &before, m);
    }
}

static void attempt_baseline(swarm *s, stride *step, block *team) { attempt(s, step, team); }

#ifdef TSC_WIDE_VECTORS
__attribute__((target("avx2")))
#endif
static void attempt_wide(swarm *s, stride *step, block *team) { attempt(s, step, team); }

static void to_front(int64_t *order, int64_t front, int64_t place)
{
    const int64_t index = order[place];
    order[place] = order[front];
    order[front] = index;
}

/* Bring the members listed from t0 to t1. Those that need halves move to the front of the list. */
static void advance(swarm *s, stride *step, double t0, double t1, int64_t *order, int64_t count)
{
    const double size = fabs(t1 - t0);
    int64_t behind = 0, places[WIDTH];
    block team = {.count = 0};
    step->t = t0, step->end = t1, step->h = t1 - t0;
    step->has_planets = step->has_sun = 0;
    for (int64_t i = 0; i < count; i++)
        if (s->members[order[i]].step < size) to_front(order, behind++, i);
    for (int64_t i = behind; i <= count; i++) {
        if (i < count && s->members[order[i]].outcome == TSC_RUNNING) {
            places[team.count] = i;
            team.members[team.count++] = s->members + order[i];
        }
        if (team.count < (i < count ? WIDTH : 1)) continue;
        (s->wide ? attempt_wide : attempt_baseline)(s, step, &team);
        for (int l = 0; l < team.count; l++)
            if (team.retry[l]) to_front(order, behind++, places[l]);
        team.count = 0;
    }
    count = 0;
    for (int64_t i = 0; i < behind; i++) {
        member *m = s->members + order[i];
        if (m->outcome == TSC_RUNNING && size <= 8 * DBL_EPSILON * (fabs(t0) + 1))
            m->outcome = TSC_STEP_UNDERFLOW;
        if (m->outcome == TSC_RUNNING) to_front(order, count++, i);
    }
    if (!count) return;
    advance(s, step, t0, 0.5 * (t0 + t1), order, count);
    advance(s, step, 0.5 * (t0 + t1), t1, order, count);
}

/* Prepare members that have a day, a state and a law of outgassing, by a step of no length. */
TSC_EXPORT void tsc_swarm_start(swarm *s)
{
    stride step;
    for (int64_t i = 0; i < s->n; i++) {
        member *m = s->members + i;
        m->step = m->slowest = INFINITY;
        m->outcome = TSC_RUNNING;
        advance(s, &step, m->t, m->t, &i, 1);
    }
}

/* Go from days[0] through the others. A member joins when its day comes, by a step of its own.
 * Write the positions at each day, or NaN for a member that is not there. */
TSC_EXPORT void tsc_swarm_advance(swarm *s, const double *days, int64_t count, double *positions)
{
    stride step;
    for (int64_t k = 1; k < count; k++) {
        const double t0 = days[k - 1], t1 = days[k];
        int64_t joined = 0;
        for (int64_t i = 0; i < s->n; i++) {
            member *m = s->members + i;
            if (m->outcome != TSC_RUNNING || (t1 - m->t) * (t1 - t0) <= 0) continue;
            m->steps = 0;
            if (m->t == t0) s->order[joined++] = i;
            else advance(s, &step, m->t, t1, &i, 1);
        }
        advance(s, &step, t0, t1, s->order, joined);
        for (const member *m = s->members; m < s->members + s->n; m++)
            for (int i = 0; i < 3; i++)
                *positions++ = m->outcome == TSC_RUNNING && m->t == t1 ? m->y[i] : NAN;
    }
}
