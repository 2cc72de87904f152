// The classes of a multinomial target.
#ifndef VADMM_PROBLEM_CLASSES_H
#define VADMM_PROBLEM_CLASSES_H

#include "problem/problem.h"

// Collective. Lists the labels of the rows that have weight on any rank, and writes each row's
// place in that list to `target`.
vadmm_status classes_encode(Problem *problem, const double *labels, double *target, Arena *arena,
                            Error *error);

#endif
