// What the iteration asks of a step, x or z alike:
//
//     minimise  f(u) + <slope, u - anchor> + 1/2 |u - anchor|^2_metric
//
// with f = g or h, anchor the previous iterate and metric = Lambda1 or Lambda2. Written around the
// anchor, its terms shrink as the iteration converges, so small errors survive rounding.
#ifndef VADMM_ADMM_SUBPROBLEM_H
#define VADMM_ADMM_SUBPROBLEM_H

#include "base/stop.h"
#include "linalg/operator.h"

typedef struct {
    int64_t size;
    const double *anchor, *slope;
    Operator metric;
    int64_t metric_version; // from 1; changes with the metric's values, but not with its scale
    int64_t iteration;      // from 0
    double tolerance;       // the error eps at which an inner solver may stop; 0 asks for its best
    StopTest stop;
} Subproblem;

// When true, a step returns the point that it has reached, with a true bound on its eps.
static inline bool subproblem_must_stop(const Subproblem *subproblem) {
    return stop_is_requested(subproblem->stop);
}

// Improves `solution`, which arrives holding the anchor or an earlier attempt at this subproblem,
// and returns eps, or an upper bound on it: its objective less the least objective. It does not
// allocate or communicate. NaN reports a failure.
typedef struct {
    double (*solve)(void *context, const Subproblem *subproblem, double *solution);
    void *context;
} Step;

#endif
