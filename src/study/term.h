// One term of the objective, g on this rank or h on the root, as a study needs to know it.
// None of the functions allocates or communicates.
#ifndef VADMM_STUDY_TERM_H
#define VADMM_STUDY_TERM_H

#include "admm/subproblem.h"
#include "base/archive.h"
#include "study/error_source.h"

typedef struct {
    void *context;
    double (*value)(void *context, const double *point);
    // Solves the subproblem to rounding, from the point in `solution`. False reports a failure.
    bool (*exact)(void *context, const Subproblem *subproblem, double *solution);
    // The same for a source that recomputes the step. SOURCE_TRUNCATE stops at the subproblem's
    // tolerance. May be NULL if no such source is used.
    bool (*inexact)(void *context, const Subproblem *subproblem, const ErrorSource *source,
                    double *solution);

    // The rest may be NULL.
    // f(point) - f(exact) - <subgradient, point - exact>, without subtracting two values of f.
    // `exact` is the latest exact solution.
    double (*divergence)(void *context, const double *exact, const double *subgradient,
                         const double *point);
    // Moves a perturbed point back to where f is finite.
    void (*confine)(void *context, double *point);
    // Lists the warm starts on which later steps depend.
    void (*archive)(void *context, Archive *archive);

    double weak_convexity; // the least sigma for which f + sigma/2 |.|^2 is convex
} Term;

#endif
