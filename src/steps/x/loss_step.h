// The x-step of a model: the loss of a rank's rows, solved to the subproblem's tolerance.
// A smooth loss has quasi-Newton steps. A loss with kinks has dual coordinate ascent, finished by
// an active-set method; with many rows for each column, quasi-Newton steps on its mean come first.
#ifndef VADMM_STEPS_X_LOSS_STEP_H
#define VADMM_STEPS_X_LOSS_STEP_H

#include "steps/x/kink_basis.h"
#include "steps/x/quasi_newton.h"

typedef struct {
    QuasiNewtonSettings smooth; // none if its most_steps is 0
    int64_t most_epochs;        // of the dual ascent; may be 0
    bool has_basis;
    double *dual; // the ascent's slopes, borrowed; NULL for its own
} LossStepSettings;

typedef struct {
    const Problem *problem;
    LossStepSettings settings;
    Cholesky metric; // factored when a step first needs it
    int64_t metric_version;
    QuasiNewton *smooth;
    DualAscent ascent;
    KinkBasis basis;
    bool finished; // the last solve reached its tolerance, or rounding
} LossStep;

// x has `size` entries: those of the design, or all but an intercept that is switched off.
// `kind` is that of the metric. The step must stay where it is.
void loss_step_allocate(LossStep *step, const Problem *problem, int64_t size, OperatorKind kind,
                        const LossStepSettings *settings, Arena *arena);

// A Step's `solve`, with a LossStep as its context.
double loss_step_solve(void *context, const Subproblem *subproblem, double *solution);

// Lists the warm starts on which later steps depend, provided that the metric never changes.
void loss_step_archive(LossStep *step, Archive *archive);

#endif
