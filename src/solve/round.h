// The improving part of a Solver's round: working set, ADMM, polish.
#ifndef VADMM_SOLVE_ROUND_H
#define VADMM_SOLVE_ROUND_H

#include "solve/state.h"

typedef struct {
    bool ran;
    RunEnd end;
    bool loose; // it aimed short of the tolerance, because the working set was still growing
    bool polished;
    bool by_orthants; // that polish was Newton-CG
    bool settled;     // it has told the zero coefficients from the small ones
    bool predicted;   // the intercept is rounded, and the solver's eta is X z
    bool last;        // no other follows, so its gap must be proved whatever it is
    // The problem on its working set, and that one's coordinates, until the next round; or NULL.
    const Problem *restricted;
    const int64_t *coordinates;
} Round;

// Collective.
vadmm_status round_run(Solver *solver, Round *round, Error *error);

// Evaluates the bound of the last round's iterations, with the solver's present point as reference.
// `moved` says that something has changed that point since the round.
void round_record_bound(Solver *solver, bool moved);

#endif
