// The reduction that ends an iteration: the error ledger, the residual norms, the observer's sums.
#ifndef VADMM_ADMM_TOTALS_H
#define VADMM_ADMM_TOTALS_H

#include "admm/admm.h"

enum {
    TOTAL_X_ERROR,
    TOTAL_PRIMAL,
    TOTAL_DUAL,
    TOTAL_X_IMAGE,
    TOTAL_Z_IMAGE,
    TOTAL_OFFSET,
    TOTAL_MULTIPLIER,
    TOTAL_CONSTRAINTS,
    TOTAL_X_SIZE,
    TOTAL_COUNT
};

// `x_error` is this rank's; `z_error` is known to all.
void reduce_totals(Admm *admm, double x_error, double z_error);

#endif
