// Puts the target and the columns of a problem into the solver's units. All calls are collective.
#ifndef VADMM_PROBLEM_SCALING_H
#define VADMM_PROBLEM_SCALING_H

#include "problem/problem.h"

vadmm_status scaling_of_target(Problem *problem, const Rows *rows, const FitSettings *settings,
                               Arena *arena, Error *error);

// `unit` receives, for each coordinate of z, the factor to the coefficient that is penalised.
vadmm_status scaling_of_columns(Problem *problem, const Rows *rows, const FitSettings *settings,
                                double *unit, Arena *arena, Error *error);

// After the weights have changed: standardises the penalty by the deviations under the new ones.
// `shrunk` says that a column has lost so much of its spread that its centre and scale serve no
// longer.
vadmm_status scaling_restandardise(Problem *problem, const FitSettings *settings, Arena *arena,
                                   bool *shrunk, Error *error);

#endif
