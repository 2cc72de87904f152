// Measures this rank's iterates against the reference. Nothing here communicates.
#ifndef VADMM_STUDY_COMPARISON_H
#define VADMM_STUDY_COMPARISON_H

#include "study/bounds.h"
#include "study/measured_step.h"

// This rank's part of a primal-dual point; z is whole.
typedef struct {
    const double *x, *z, *y;
} Point;

// A step with size 0 is one that this rank does not take.
typedef struct {
    MeasuredStep step;
    const double *reference;
    double reference_value;
    double *average; // of the iterates
    double *previous_error;
} ComparedStep;

typedef struct {
    ComparedStep x, z;
    const double *reference_multiplier;
    double *reference_residual;
    double *offset, *image, *scratch;
} Comparison;

// The caller has filled both steps, as for measured_step_allocate.
void comparison_allocate(Comparison *comparison, int64_t constraints, Arena *arena);

void comparison_set_reference(Comparison *comparison, const AdmmProblem *problem,
                              const Point *reference);

// This rank's parts of D and V, with the iteration at its start. False if L is not definite.
bool comparison_start(Comparison *comparison, const Admm *admm, Arena *arena, double distances[2]);

// This rank's part of the measures of the iteration that has just ended.
Measures comparison_measure(Comparison *comparison, const Admm *admm);

void comparison_archive(Comparison *comparison, Archive *archive);

#endif
