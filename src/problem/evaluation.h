// The loss of a rank's rows and its gradient at a point, in one pass. It does not communicate.
#ifndef VADMM_PROBLEM_EVALUATION_H
#define VADMM_PROBLEM_EVALUATION_H

#include "problem/problem.h"

typedef struct {
    const Problem *problem;
    double *gradient;
    const double *gradient_weight; // where not NULL, takes the weights' place in the gradient
    // For each row, where not NULL. A problem with a Quadratic leaves them alone.
    double *eta, *slope, *curvature;
    bool gradient_only;  // nothing else need be set
    const double *point; // of the last pass
    double loss;
    // Weighted sums over the rows, of slope^2, of the curvature, and of curvature * eta^2.
    double slope_square, curvature_sum, prediction_square;
} Evaluation;

void evaluate(Evaluation *evaluation, const double *z);

// What a pass at some z has read from this rank's rows. The rest follows without them.
typedef struct {
    double *eta, *gradient;
    bool valid;
} KeptPass;

// The evaluation must have its `eta`.
void evaluation_keep(const Evaluation *evaluation, KeptPass *kept);

// As evaluate, where `kept` is of the same z.
void evaluate_again(Evaluation *evaluation, const double *z, const KeptPass *kept);

// Two evaluations, each at its `point`, in one pass. `twin` is from design_twin.
void evaluate_pair(Evaluation *first, Evaluation *second, const Design *twin);

// Collective. The mean loss at z, by way of `eta` and `slope`, which receive a value for each row.
double evaluate_mean_loss(const Problem *problem, const double *z, double *eta, double *slope);

#endif
