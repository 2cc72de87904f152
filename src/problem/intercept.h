// The best model that has an intercept and nothing else.
#ifndef VADMM_PROBLEM_INTERCEPT_H
#define VADMM_PROBLEM_INTERCEPT_H

#include "problem/problem.h"

// Collective. Finds the intercept to `precision` times the target's spread, and a dual point whose
// weighted sum is zero. Rows with equal targets get equal duals, so that ties, weights and repeated
// rows all lead to the same largest lambda.
vadmm_status intercept_fit(const Problem *problem, double precision, double *intercept,
                           double *dual, Error *error);

#endif
