// What to fit and how. The same on every rank.
#ifndef VADMM_PROBLEM_SETTINGS_H
#define VADMM_PROBLEM_SETTINGS_H

#include "functions/loss/loss.h"
#include "functions/penalty/penalty.h"

typedef enum {
    METRIC_AUTO,      // curvature where its square fits in memory and pays, else diagonal
    METRIC_CURVATURE, // each rank's own Hessian or Gram matrix
    METRIC_DIAGONAL,
    METRIC_SCALAR, // with residual balancing
} MetricChoice;

typedef enum { STOP_ON_GAP, STOP_ON_RESIDUALS } StopChoice;

typedef enum {
    ACCURACY_ADAPTIVE, // follows the outer gap
    ACCURACY_EXACT,
    ACCURACY_FIXED, // this and the next two are the InnerRule of the same name
    ACCURACY_SUMMABLE,
    ACCURACY_RELATIVE,
} AccuracyChoice;

typedef enum { SPLIT_RANDOM, SPLIT_BLOCKS, SPLIT_FORWARD } SplitChoice;
typedef enum { SCORE_LOSS, SCORE_MAE, SCORE_RMSE, SCORE_ACCURACY, SCORE_AUC } ScoreChoice;

typedef struct {
    double label, weight;
} ClassWeight;

typedef struct {
    bool balanced; // the classes get equal shares of the weight
    const ClassWeight *given;
    int64_t count;
} ClassWeights;

typedef struct {
    Loss loss;
    const PenaltyType *penalty;
    double lambda; // NaN: fit_model chooses it by cross-validation
    double l1_ratio;
    double concavity; // NaN for the usual value: 3 for MCP, 3.7 for SCAD
    int64_t k;
    const int64_t *groups;         // a number in [0, columns) for each column
    const double *penalty_factors; // one for each column, or NULL; INFINITY leaves it out
    const double *lower, *upper;   // bounds for each column, in the data's units; both or neither
    bool intercept, standardize, nonnegative;
    ClassWeights class_weights;

    double tolerance;
    int64_t max_iterations; // for each lambda
    double time_limit;      // seconds for the whole call; INFINITY for none
    StopChoice stop;
    double absolute_tolerance, relative_tolerance; // of STOP_ON_RESIDUALS
    MetricChoice metric;
    double rho;       // multiplies the metric, at the start
    double dual_step; // alpha
    AccuracyChoice accuracy;
    double inner_tolerance; // NaN for the rule's usual value
    bool duals_on_workers;
    bool polish;

    int64_t lambda_count;
    double lambda_min_ratio; // NaN: 1e-3, or 1e-2 on wide data; 1e-7 and 1e-5 if quadratic
    const double *lambdas;   // lambda_count falling values instead of the automatic grid, or NULL
    int64_t folds;           // 0 for no cross-validation; fit_model then uses 5 if it needs them
    uint64_t seed;
    bool open_grid; // fit_model ends the grid where the held-out loss says, not at lambda_count
    SplitChoice split;
    ScoreChoice score;
    bool selects_simplest; // fit_model takes the largest lambda within one standard error
    bool omits_deviations; // of the columns, from the report; only a path's file has them
} FitSettings;

FitSettings fit_default_settings(void);

static inline bool settings_leave_out(const FitSettings *settings, int64_t column) {
    return settings->penalty_factors && isinf(settings->penalty_factors[column]);
}

const char *score_name(ScoreChoice score);

static inline bool score_is_gain(ScoreChoice score) {
    return score == SCORE_ACCURACY || score == SCORE_AUC;
}

#endif
