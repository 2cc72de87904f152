// Weights for the classes of a classifier's target.
#ifndef VADMM_PROBLEM_CLASS_WEIGHTS_H
#define VADMM_PROBLEM_CLASS_WEIGHTS_H

#include "problem/problem.h"

// Collective. Multiplies each row's weight by its class's, once the classes are known.
vadmm_status class_weights_apply(Problem *problem, const ClassWeights *wanted, double *weight,
                                 Error *error);

#endif
