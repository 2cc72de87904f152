// Solves one problem at one lambda, in rounds. A round picks the columns to work on, runs ADMM on
// them, and polishes if ADMM fell short. Then the result is certified on all columns.
#ifndef VADMM_SOLVE_SOLVER_H
#define VADMM_SOLVE_SOLVER_H

#include "solve/state.h"

// Collective.
vadmm_status solver_solve(Solver *solver, Outcome *outcome, Error *error);

#endif
