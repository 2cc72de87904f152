// Certifies the point of a solver after a round. Collective.
#ifndef VADMM_SOLVE_CHECK_H
#define VADMM_SOLVE_CHECK_H

#include "solve/round.h"

vadmm_status check_round(Solver *solver, const Round *round, Error *error);

// The same for a point that has been moved since. Under MCP and SCAD the tangent follows it.
vadmm_status check_moved_point(Solver *solver, Error *error);

// Not collective. Whether a column outside the working set should not be zero.
bool check_has_columns_to_add(Solver *solver);

#endif
