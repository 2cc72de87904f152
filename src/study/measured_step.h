// A step that is solved exactly, then made inexact, and that measures the difference.
#ifndef VADMM_STUDY_MEASURED_STEP_H
#define VADMM_STUDY_MEASURED_STEP_H

#include "base/arena.h"
#include "study/term.h"

typedef struct {
    Term term;
    ErrorSource source;
    NoiseKey noise;          // its stream is that of iteration 0
    double tolerance_factor; // turns the loop's inner tolerance into this step's
    int64_t size;

    // The latest step. `error` is r = inexact - exact.
    double *exact, *error, *weighted_error; // the last is Lambda r
    double eps;
    bool failed;
    double *subgradient;
} MeasuredStep;

// Iteration k draws from stream k * NOISE_STREAMS + one of these.
enum { NOISE_OF_X, NOISE_OF_Z, NOISE_OF_START, NOISE_STREAMS };

// The caller has filled the fields above the latest step.
void measured_step_allocate(MeasuredStep *step, Arena *arena);

// A Step's `solve`, with a MeasuredStep as its context. It returns the true eps.
double measured_step_solve(void *context, const Subproblem *subproblem, double *solution);

// Measures a solution that was found elsewhere.
void measured_step_assess(MeasuredStep *step, const Subproblem *subproblem, const double *solution);

#endif
