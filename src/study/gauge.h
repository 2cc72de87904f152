// Measures this rank's iterates against the reference. Nothing here communicates.
#ifndef VADMM_STUDY_GAUGE_H
#define VADMM_STUDY_GAUGE_H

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
} GaugedStep;

typedef struct {
    GaugedStep x, z;
    const double *reference_multiplier;
    double *reference_residual;
    double *offset, *image, *scratch;
} Gauge;

// The caller has filled both steps, as for measured_step_allocate.
void gauge_allocate(Gauge *gauge, int64_t constraints, Arena *arena);

void gauge_set_reference(Gauge *gauge, const AdmmProblem *problem, const Point *reference);

// This rank's parts of D and V, with the iteration at its start. False if L is not definite.
bool gauge_start(Gauge *gauge, const Admm *admm, Arena *arena, double distances[2]);

// This rank's part of the measures of the iteration that has just ended.
Measures gauge_measure(Gauge *gauge, const Admm *admm);

void gauge_archive(Gauge *gauge, Archive *archive);

#endif
