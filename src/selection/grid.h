// The lambdas of a path.
#ifndef VADMM_SELECTION_GRID_H
#define VADMM_SELECTION_GRID_H

#include "solve/state.h"

// An open grid has the steps of the usual one, and this many times its length at most.
enum { OPEN_GRID_LENGTHS = 6 };

typedef struct {
    double *lambdas; // falling
    int64_t count;   // 0 until they are chosen
    bool open;       // the held-out loss will say where it ends
    int64_t firm;    // from this index on, an open grid ends where a model cannot be certified
} Grid;

static inline int64_t grid_capacity(const FitSettings *settings, bool open) {
    return settings->lambda_count * (open ? OPEN_GRID_LENGTHS : 1);
}

// Collective. Fills the lambdas, and leaves the solver at the null model. A grid `for_fit` may
// reach lower than that of a path.
vadmm_status grid_choose(Grid *grid, Solver *solver, bool for_fit, Error *error);

// From index `first` on, an open grid takes eight of its steps at a time.
void grid_hasten(Grid *grid, int64_t first);

#endif
