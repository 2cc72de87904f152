// The loss of a rank's rows and its gradient at one point, in one pass. It does not communicate.
#ifndef VADMM_PROBLEM_EVALUATION_H
#define VADMM_PROBLEM_EVALUATION_H

#include "problem/problem.h"

typedef struct {
    const Problem *problem;
    double *gradient;
    const double *gradient_weight; // where not NULL, takes the weights' place in the gradient
    // For each row, where not NULL. A problem with a Quadratic leaves them alone.
    double *eta, *slope, *curvature;
    double loss;
    double slope_square, curvature_sum; // weighted sums over the rows
} Evaluation;

void evaluate(Evaluation *evaluation, const double *z);

// Collective. The mean loss at z, by way of `eta` and `slope`, which receive a value for each row.
double mean_loss(const Problem *problem, const double *z, double *eta, double *slope);

#endif
