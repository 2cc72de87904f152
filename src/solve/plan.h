// Every choice of algorithm, as pure functions of a problem's shape, its settings and the earlier
// attempts at it. Nothing here communicates or reads a clock, so all ranks choose alike.
#ifndef VADMM_SOLVE_PLAN_H
#define VADMM_SOLVE_PLAN_H

#include "problem/settings.h"
#include "steps/curvature.h"

// Costs are in units of the time that a pass spends on one entry.
typedef struct {
    int64_t size; // columns and the intercept
    double rows;  // of all ranks
    bool sparse;
    bool has_gram; // a Gram matrix stands in for the rows
    // Each is the largest of any rank.
    double own_rows, own_entries, gram_cost;
} PlanShape;

typedef enum { Z_STEP_PROX, Z_STEP_ACTIVE_SET, Z_STEP_SEMISMOOTH_NEWTON } ZStepKind;

typedef struct {
    MetricChoice metric; // never METRIC_AUTO
    bool metric_refused; // the curvature was asked for, and does not fit
    MetricQuality quality;
    double sample_stride; // the largest of any rank
    double metric_passes; // the cost of a metric from all rows in double precision

    // The x-step takes up to so many quasi-Newton steps, then up to so many epochs of dual ascent.
    int64_t smooth_steps, epochs;
    bool forms_hessian, has_basis;
    bool defers_error;  // the last step's error is found in the next pass
    double inner_share; // of the last iteration's squared move: the adaptive rule's tolerance
    ZStepKind z_step;

    double relaxation;
    bool monotone; // each iteration is close to a Newton step, and must lower the objective
    bool samples_start, may_close; // the first gradient is of the sample; a closing iteration
    bool hands_over;               // slow progress goes to the polish at once
} Plan;

// `failures` counts the earlier rounds on this problem that stalled or were polished in vain.
Plan plan_choose(const PlanShape *shape, const FitSettings *settings, const PenaltyType *penalty,
                 int64_t failures);

// A rank with `own_rows` forms a sampled metric from one row in so many.
int64_t plan_sample_stride(const PlanShape *shape, double own_rows);

// Whether forming and factoring a square matrix costs at most this many passes over the data.
bool plan_affords_dense(const PlanShape *shape, double passes);

bool plan_hands_over(const FitSettings *settings);

// Names for the model file.
const char *plan_metric_name(const Plan *plan);
const char *plan_x_step_name(const Plan *plan);
const char *plan_z_step_name(const Plan *plan);

#endif
