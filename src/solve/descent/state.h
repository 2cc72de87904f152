// The inside of a Descent, shared by the files of this folder.
#ifndef VADMM_SOLVE_DESCENT_STATE_H
#define VADMM_SOLVE_DESCENT_STATE_H

#include "problem/evaluation.h"
#include "problem/residual_sizes.h"
#include "solve/descent/descent.h"
#include "steps/x/dual_step.h"
#include "steps/x/newton_step.h"
#include "steps/z/penalty_step.h"

typedef enum { X_NEWTON, X_QUASI_NEWTON, X_DUAL } XStepKind;

// What the ranks add up at each z, followed by the gradient and perhaps the residual sizes.
enum {
    SUM_LOSS,
    SUM_SLACK,
    SUM_SLOPE_SQUARE,
    SUM_CURVATURE,
    SUM_DRIFT,
    SUM_MOVE, // |z - previous z|^2 in the norm of rho L

    SUM_RESIDUAL, // |x - z|^2 in the norm of rho L
    SUM_VOTES,
    SUM_GRADIENT = SUM_VOTES + WATCH_VOTES
};

// Those sums, digested.
typedef struct {
    double objective, loss, gap;
    double noise;        // of the objective
    double level;        // the mean curvature of the rows
    double drift;        // of their curvature since L was formed, relative to the level
    double move, energy; // |dz|^2, and that plus |x - z|^2, in the norm of rho L

    double residual_size; // the median, where the loss is piecewise linear in places
} Reading;

struct Descent {
    const Problem *problem;
    Watch *watch;
    MetricChoice metric;
    XStepKind x_step;
    Admm admm;
    Curvature curvature;
    Evaluation at_z;
    NewtonStep newton;
    DualStep dual_step;
    PenaltyStep *z_step;
    double *scratch;
    double *row_scratch;     // NULL where passes are too cheap to be worth saving
    bool on_sample, closing; // what the present iteration is

    Reading now, before;
    double *best_z; // of this run
    double best_objective;
    bool formed;    // L holds values
    bool uses_gram; // L is X'WX, and rho carries the curvature
    double first_residual_size;
    int64_t since_metric, since_rho, slow_iterations; // counts of iterations
};

// With L at the Hessian an iteration is close to a Newton step, and is held to lowering the
// objective. Other iterations may raise it for a while.
static inline bool is_guarded(const Descent *descent) {
    return descent->metric == METRIC_CURVATURE && descent->x_step != X_DUAL;
}

// measure.c: the engine's observer, its count of values, and the reading of their totals.
void observe(void *context, const Admm *admm, double *sums);
int64_t observed_count(const Problem *problem);
void take_reading(Descent *descent);
// Collective: all three at the engine's z, outside an iteration.
void measure(Descent *descent);

// closing.c: around an iteration that also yields a dual point good enough to end on.
bool closing_is_due(const Descent *descent, double goal);
void closing_begin(Descent *descent);
// True when it did, and then the dual point has replaced the slopes.
bool closing_end(Descent *descent, double goal);

// steering.c
void form_metric(Descent *descent);
// Puts x at z and the multipliers at minus the local gradients, where z solves every x-step.
void restart(Descent *descent);
// Takes back a step that raised the objective. False when no shorter one lowers it.
bool backtrack(Descent *descent);
// Adapts L and rho to the last iteration. False when the descent has stalled.
bool steer(Descent *descent, double goal);

#endif
