// Cholesky factors of symmetric operators.
#ifndef VADMM_LINALG_CHOLESKY_H
#define VADMM_LINALG_CHOLESKY_H

#include "base/arena.h"
#include "base/stop.h"
#include "linalg/operator.h"

typedef struct {
    Operator source;
    double *factor; // dense operators only: of the values, without their scale
    StopTest stop;  // may be set after allocating; it makes a large factorisation fail
} Cholesky;

void cholesky_allocate(Cholesky *cholesky, OperatorKind kind, int64_t size, Arena *arena);

// The lower factor of a column-major matrix, in place. False if it is not definite, or on a stop.
bool cholesky_in_place(int64_t size, double *values, int64_t stride, StopTest stop);

// Until it is called with NULL, the calling thread's cholesky_in_place is offered to `delegate`,
// which returns whether it took the work.
typedef bool CholeskyDelegate(void *context, int64_t size, double *values, int64_t stride,
                              bool *definite);
void cholesky_delegate(CholeskyDelegate *delegate, void *context);

// False when the operator is not positive definite. Later calls read a diagonal operator's values.
bool cholesky_factor(Cholesky *cholesky, const Operator *op);

// Factors op + shift * diag(op) with the least shift in 0, 1e-15, 1e-13, ... that works, for
// operators that rounding has left barely definite. False only for NaN or a diagonal entry <= 0.
bool cholesky_factor_shifted(Cholesky *cholesky, const Operator *op);

static inline double cholesky_next_shift(double shift) {
    return shift == 0 ? 1e-15 : 100 * shift;
}

// A change of scale needs no new factor.
static inline void cholesky_rescale(Cholesky *cholesky, double scale) {
    cholesky->source.scale = scale;
}

// values = op^-1 * values
void cholesky_solve(const Cholesky *cholesky, double *values);

// values' * op^-1 * values; overwrites the values.
double cholesky_inverse_form(const Cholesky *cholesky, double *values);

// The inverse of a dense operator's values, without their scale. Writes both triangles. False on a
// stop.
bool cholesky_invert(const Cholesky *cholesky, double *values);

// Copies the lower triangle of a row-major matrix to the upper.
void cholesky_mirror_lower(int64_t size, double *values);

#endif
