// The residual rules of Boyd, Parikh, Chu, Peleato and Eckstein (2011), sections 3.3 and 3.4.
#ifndef VADMM_ADMM_STOPPING_H
#define VADMM_ADMM_STOPPING_H

#include "admm/admm.h"

// primal <= sqrt(constraints) absolute + relative primal_scale, and
// dual   <= sqrt(x_size)      absolute + relative dual_scale.     A NaN fails.
bool residuals_are_small(const Residuals *residuals, double absolute, double relative);

// The factor for rho that brings the two residuals, each relative to its scale, closer: 2, 1/2
// or 1.
double residuals_balance(const Residuals *residuals);

#endif
