// Every choice of algorithm, as pure functions of a problem's shape, its settings and the earlier
// attempts at it. Nothing here communicates or reads a clock, so all ranks choose alike.
#ifndef VADMM_SOLVE_PLAN_H
#define VADMM_SOLVE_PLAN_H

#include "problem/normal_system.h"
#include "problem/settings.h"
#include "steps/curvature.h"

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
    bool restarts;            // on a path: every iteration begins with a restart, and may close
    double metric_iterations; // the cost of a metric and its factor, in such iterations
    bool hands_over;          // slow progress goes to the polish at once
    int64_t hands_over_at;    // or any progress, from this iteration of a lambda on; 0 for none
    bool keeps_pass;          // that polish begins with the gradient at the same z
} Plan;

// `failures` counts the earlier rounds on this problem that stalled or were polished in vain.
Plan plan_choose(const ProblemShape *shape, const FitSettings *settings, const Penalty *penalty,
                 int64_t failures);

// A rank with `own_rows` forms a sampled metric from one row in so many.
int64_t plan_sample_stride(const ProblemShape *shape, double own_rows);

// Whether forming and factoring a square matrix costs at most this many passes over the data.
bool plan_affords_dense(const ProblemShape *shape, double passes);

bool plan_hands_over(const FitSettings *settings);

// Whether a path of `parts` folds, or 1, works on a Gram matrix for each instead of on the rows.
bool plan_forms_gram(const ProblemShape *shape, const FitSettings *settings, int64_t parts);

// The history of the present lambda.
typedef struct {
    int64_t rounds, iterations;
    int64_t misses;   // rounds whose estimate said yes and whose certificate said no
    int64_t failures; // rounds that stalled or were polished, and are still not certified
    int64_t idle;     // of either kind in a row, without a better gap
    bool cut_short;   // a stop has ended an interior-point polish, which cannot be taken up again
} Attempts;

typedef struct {
    bool used;
    int64_t room;      // the most columns that may enter at once
    int64_t most;      // a larger set is not worth a copy of the data
    bool shrinks;      // columns may leave
    bool may_be_loose; // a set that is sure to lack columns is solved roughly
} WorkingSetPlan;

// `support` counts the nonzero coefficients.
WorkingSetPlan plan_working_set(const ProblemShape *shape, const Problem *problem, int64_t support,
                                int64_t rounds);

// Whether a round works in the span of the rows instead.
bool plan_spans_rows(const ProblemShape *shape, const Problem *problem, int64_t failures);

// Whether the segments of a path work on some columns, and check the others afterwards.
bool plan_screens(const ProblemShape *shape, const Penalty *penalty);

// Whether a round's proof is made on its working set, and then extended. NULL is an empty set.
bool plan_checks_on_set(const ProblemShape *shape, const Penalty *penalty, const ProblemShape *set);

typedef struct {
    int64_t lambdas;     // that it takes; 0 leaves the first to a solver with working sets
    bool all;            // a copy of its columns would not pay
    int64_t most_misses; // at the first lambda, before that solver takes over too
} SegmentPlan;

// needed[k] counts the columns for the first k + 1 of the next `lambdas`.
SegmentPlan plan_segment(const ProblemShape *shape, int64_t support, const int64_t *needed,
                         int64_t lambdas);

// Whether a lambda that took so many steps of a polish is checked on all columns at once.
bool plan_checks_each_lambda(const ProblemShape *shape, const ProblemShape *set,
                             int64_t polish_steps);

// Whether several views take the union of their columns; `largest` is the most that one needs.
bool plan_unites_columns(const ProblemShape *shape, const FitSettings *settings, int64_t largest,
                         int64_t united);

// Whether every rank copies the data, and follows some of the folds alone.
bool plan_replicates(const ProblemShape *shape, const FitSettings *settings, int ranks,
                     int64_t folds);

// The relative gap at which a round's iterations end.
double plan_goal(double tolerance, const Attempts *attempts);

bool plan_gives_up(const FitSettings *settings, const Attempts *attempts);

typedef enum {
    RUN_REACHED,   // the estimated gap is under the goal
    RUN_RESIDUALS, // the residual rule is met
    RUN_STALLED,   // more iterations of this kind will not help
    RUN_PAUSED,    // by the length of a run, the iteration limit or a halt
    RUN_SEPARATED, // free coefficients alone separate the classes
} RunEnd;

typedef struct {
    bool needed; // the iterations fell short; otherwise a polish only adds digits
    // In this order; newton only where interior fails.
    bool ascent, interior, orthants, newton, least_squares;
} PolishPlan;

// `loose` is a round on a set that lacks columns, and `lone` the only model of a convex fit.
PolishPlan plan_polish(const ProblemShape *shape, const FitSettings *settings,
                       const Penalty *penalty, const Attempts *attempts, RunEnd end, bool loose,
                       bool lone);

// The share of the rows with which the Newton polish begins.
double plan_band_share(const ProblemShape *shape, const Loss *loss);

NormalMethod plan_interior_solver(const ProblemShape *shape, const Penalty *penalty);
NormalMethod plan_polish_solver(const ProblemShape *shape, const Loss *loss, int64_t effort);
NormalMethod plan_envelope_solver(const ProblemShape *shape, const Problem *problem,
                                  int64_t effort);
NormalMethod plan_repair_solver(const ProblemShape *shape, int64_t effort);

// Names for the model file.
const char *plan_metric_name(const Plan *plan);
const char *plan_x_step_name(const Plan *plan);
const char *plan_z_step_name(const Plan *plan);

#endif
