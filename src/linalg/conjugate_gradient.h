// Preconditioned conjugate gradients for a symmetric positive semidefinite system.
#ifndef VADMM_LINALG_CONJUGATE_GRADIENT_H
#define VADMM_LINALG_CONJUGATE_GRADIENT_H

#include "base/arena.h"

typedef struct {
    int64_t size;
    void (*apply)(void *context, const double *in, double *out);
    void (*precondition)(void *context, double *values);
    void *context;
    double *residual, *direction, *image;
} ConjugateGradient;

// Takes the three vectors; the caller fills the rest.
void conjugate_gradient_allocate(ConjugateGradient *solver, int64_t size, Arena *arena);

// Replaces the right side by the solution. Stops when the preconditioned residual has shrunk by
// `reduction`, and returns the steps taken.
int64_t conjugate_gradient_solve(const ConjugateGradient *solver, double reduction,
                                 int64_t most_steps, double *values);

#endif
