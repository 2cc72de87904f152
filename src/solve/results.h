// What a fit tells its caller, while it runs and when it is done.
#ifndef VADMM_SOLVE_RESULTS_H
#define VADMM_SOLVE_RESULTS_H

#include "base/archive.h"
#include "problem/class_list.h"
#include "solve/record.h"

typedef enum {
    OUTCOME_CERTIFIED,     // from best to worst
    OUTCOME_STATIONARY,    // MCP and SCAD
    OUTCOME_RESIDUALS_MET, // STOP_ON_RESIDUALS was satisfied before the gap was
    OUTCOME_ITERATION_LIMIT,
    OUTCOME_TIME_LIMIT,
    OUTCOME_STALLED,     // rounding keeps the gap above the tolerance
    OUTCOME_INTERRUPTED, // by the progress callback
} Outcome;

// One ADMM iteration. The gap is an estimate; only a Model's gap is proved. NaN where unknown.
typedef struct {
    int64_t iteration; // from 1, for this lambda
    int64_t lambda_index, lambda_count;
    int64_t fold, folds; // fold 0 is the whole data
    double lambda, objective, gap;
    double primal_residual, dual_residual, rho;
    double eps_x, eps_z;
    int64_t working_columns, nonzeros;
    double seconds;
} Progress;

typedef struct IterationView IterationView;

typedef struct {
    // Called on every rank after each iteration; may be NULL. True on any rank stops them all after
    // at most one more iteration, since the answer rides on its reduction.
    bool (*progress)(void *context, const Progress *progress);
    // Polled in long stretches between iterations, with the same meaning; may be NULL.
    bool (*interrupted)(void *context);
    void *context;
    SnapshotStore store;
    // Called on every rank after each iteration, to study it. It may communicate, and may be NULL.
    void (*inspect)(void *context, const IterationView *view);
} FitCallbacks;

typedef struct {
    Outcome outcome;
    double lambda, objective;
    double gap;          // objective - gap <= the optimum; NaN for MCP and SCAD
    double stationarity; // MCP and SCAD: the gap of the tangent l1 problem; otherwise NaN
    bool exact_fit;      // the gap is that of rounding, as every row is fitted to rounding
    double intercept;
    int64_t nonzeros;
    int64_t *columns; // of the nonzero coefficients, rising
    double *values;   // in the data's units
    int64_t iterations, polish_steps;
    // A multinomial model has these in place of `intercept`, and its column j of class k counts as
    // k * columns + j. Any other has 0 and NULL.
    int64_t classes;
    double *intercepts;
} Model;

typedef struct {
    double x_error;                       // this rank's part of the ledger
    double compute_seconds, wait_seconds; // its time outside and inside collectives
    double rows, entries;
    RankBound bound;
} RankReport;

// What a whole call did.
typedef struct {
    int64_t rows, columns;
    double classes[2]; // the target values of the negative and the positive class
    ClassList many;
    const double *deviations; // each column's weighted standard deviation
    double x_error, z_error;
    int ranks;
    RankReport *per_rank;
    int64_t iterations;                                  // over all lambdas and folds
    int64_t iteration_collectives, iteration_root_bytes; // of the last iteration
    const char *metric; // of the last iteration: "curvature", "diagonal" or "scalar"
    const char *polish; // the name of the last one used, or "none"
    const char *note;   // what the user should know, a line for each thing; or NULL
    SolveRecord record;
} Report;

typedef struct {
    Outcome outcome; // the worst of any model, those of the folds included
    int64_t count;   // fewer than asked for after a stop, or where the classes separate
    Model *models;   // by falling lambda
    int64_t folds;   // 0 without cross-validation, or when it was cut short
    ScoreChoice score;
    double *cv_mean;    // the held-out score at each lambda; NaN where a fold has no model
    double *cv_error;   // its standard error over the folds
    double *cv_quality; // the held-out R^2, or a classifier's accuracy; NULL in a loaded path
    double null_mean, null_quality;   // the same of the intercept alone
    int64_t best, one_standard_error; // indices into models
} Path;

#endif
