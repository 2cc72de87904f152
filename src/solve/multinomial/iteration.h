// Consensus ADMM on a set of a multinomial model's coordinates. Every iteration begins with a
// restart, as those of a logistic path do: x at z, and the multipliers at minus the local
// gradients. Then z solves each x-step, and in the curvature metric an iteration is a proximal
// Newton step. Functions are collective.
#ifndef VADMM_SOLVE_MULTINOMIAL_ITERATION_H
#define VADMM_SOLVE_MULTINOMIAL_ITERATION_H

#include "solve/control.h"
#include "solve/multinomial/plan.h"
#include "steps/z/penalty_step.h"

typedef struct {
    Softmax *model;
    const ClassSet *set;
    Control *control;
    Penalty penalty; // on the set, like the vectors
    PenaltyStep *z_step;
    Admm admm;
    double *metric;
    double *z, *gradient, *own_gradient; // as of the last class_iteration_look
    double *scratch;
    double gap; // estimated on the set
    double rho; // rises when a step is taken back, and falls to that of the settings
    int64_t rejections;
} ClassIteration;

// Forms each rank's metric at the model, which has been evaluated. It must stay where it is.
vadmm_status class_iteration_create(Softmax *model, const ClassSet *set, const ClassPlan *plan,
                                    Control *control, Arena *arena, ClassIteration *iteration,
                                    Error *error);

// Not collective. Takes in the model as it stands.
void class_iteration_look(ClassIteration *iteration);

// Iterates until a step does not raise the objective, and evaluates the model there. False, with
// the model as it was, if none is found before `*done` reaches the limit of iterations.
bool class_iteration_advance(ClassIteration *iteration, int64_t *done);

// By how much rounding may seem to raise the objective.
static inline double class_objective_noise(const Softmax *model) {
    return 1e-13 * model->objective;
}

#endif
