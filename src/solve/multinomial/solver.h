// A multinomial fit at one lambda: rounds on sets of coordinates, until the certificate is
// satisfied. Functions are collective unless they say otherwise.
#ifndef VADMM_SOLVE_MULTINOMIAL_SOLVER_H
#define VADMM_SOLVE_MULTINOMIAL_SOLVER_H

#include "certificate/softmax_gap.h"
#include "solve/control.h"

typedef struct {
    Softmax model;
    Control *control;
    SoftmaxProof proof;
    int64_t iterations, polish_steps; // at this lambda
    bool finished;                    // also by a stop, or by proof.separated
    Outcome outcome;
    double *scratch;
} ClassSolver;

// The caller then sets model.z, and may set `iterations` and proof.dual.
vadmm_status class_solver_create(const Problem *problem, double lambda, Control *control,
                                 Arena *arena, ClassSolver *solver, Error *error);

// A few rounds. What they do depends on z and `iterations` alone, so a snapshot of those resumes
// with the same bits.
vadmm_status class_solver_run(ClassSolver *solver, Error *error);

// Not collective. The present point in the user's units, and the reverse.
vadmm_status class_solver_model(const ClassSolver *solver, Arena *arena, Model *model,
                                Error *error);
void class_solver_start_from(ClassSolver *solver, const Model *model);

#endif
