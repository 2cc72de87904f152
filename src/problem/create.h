// Makes a Problem from the user's rows and settings.
#ifndef VADMM_PROBLEM_CREATE_H
#define VADMM_PROBLEM_CREATE_H

#include "problem/problem.h"

// Collective. Checks the data. Lambda starts at zero.
vadmm_status problem_create(Team *team, const Rows *rows, const FitSettings *settings, Arena *arena,
                            Problem *problem, Error *error);

// Collective. Normalises the weights and makes them the problem's. False when all are zero.
bool problem_set_weights(Problem *problem, double *weight);

#endif
