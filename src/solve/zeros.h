// Under a loss with kinks, ties make the dual point ambiguous, and a coefficient that is zero at
// the optimum can end at 1e-7. Such coefficients are set to zero if the gap stays as small.
// The dual point still serves, since its bound does not depend on the model.
#ifndef VADMM_SOLVE_ZEROS_H
#define VADMM_SOLVE_ZEROS_H

#include "solve/round.h"

// Collective. For a solver that has just solved its problem; it leaves it solved.
vadmm_status zeros_make_exact(Solver *solver, const Round *last, bool *moved, Error *error);

// Where the unpenalised columns alone bring the loss to zero, a solver stalls on other coefficients
// that only tend to zero. Tries the model without them.
vadmm_status zeros_finish_flat_fit(Solver *solver, bool *solved, Error *error);

#endif
