// Puts the target and the columns of a problem into the solver's units. Both calls are collective.
#ifndef VADMM_PROBLEM_SCALING_H
#define VADMM_PROBLEM_SCALING_H

#include "problem/problem.h"

vadmm_status scaling_of_target(Problem *problem, const Rows *rows, const FitSettings *settings,
                               Arena *arena, Error *error);

// `unit` receives, for each coordinate of z, the factor to the coefficient that is penalised.
vadmm_status scaling_of_columns(Problem *problem, const Rows *rows, const FitSettings *settings,
                                double *unit, Arena *arena, Error *error);

#endif
