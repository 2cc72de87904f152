#include "steps/z/penalty_step.h"

#include "base/vector.h"
#include "steps/z/active_set.h"
#include "steps/z/newton.h"

struct PenaltyStep {
    const Penalty *penalty;
    int64_t limit;
    double *diagonal;
    // For a dense metric, with the one method that suits the penalty.
    SmoothPart smooth;
    ActiveSet *active_set;
    AugmentedNewton *newton;
};

vadmm_status penalty_step_create(const Penalty *penalty, OperatorKind kind, Arena *arena,
                                 PenaltyStep **step, Error *error) {
    if (kind == OPERATOR_DENSE && !penalty_is_convex(penalty->type))
        return FAIL(error, VADMM_ERROR_USAGE,
                    "the exact step of %s needs a diagonal metric; use the scaled proximal "
                    "scheme, or scalar or diagonal matrices",
                    penalty_name(penalty->type));
    PenaltyStep made = {.penalty = penalty, .diagonal = ARENA_NEW(arena, double, penalty->size)};
    if (kind == OPERATOR_DENSE) {
        made.smooth = smooth_create(penalty->size, arena);
        if (penalty_is_coordinatewise(penalty->type))
            made.active_set = active_set_create(penalty, arena);
        else
            made.newton = augmented_newton_create(penalty, arena);
    }
    *step = arena_copy(arena, &made, 1, sizeof made);
    return arena_status(arena, error);
}

static double solve_separable(PenaltyStep *step, const Subproblem *subproblem, double *solution) {
    const Operator *metric = &subproblem->metric;
    for (int64_t j = 0; j < subproblem->size; j++) {
        step->diagonal[j] = operator_diagonal_entry(metric, j);
        if (!(step->diagonal[j] > 0))
            return NAN;
        solution[j] = subproblem->anchor[j] - subproblem->slope[j] / step->diagonal[j];
    }
    penalty_prox(step->penalty, solution, step->diagonal, solution, NULL);
    return 0;
}

static double solve_dense(PenaltyStep *step, const Subproblem *subproblem, double *solution) {
    SmoothPart *smooth = &step->smooth;
    if (!smooth->diagonal || !smooth_load(smooth, subproblem, step->limit))
        return NAN;
    if (step->active_set)
        return active_set_solve(step->active_set, smooth, solution);
    return augmented_newton_solve(step->newton, smooth, solution);
}

double penalty_step_solve(void *context, const Subproblem *subproblem, double *solution) {
    double eps = subproblem->metric.kind == OPERATOR_DENSE
                     ? solve_dense(context, subproblem, solution)
                     : solve_separable(context, subproblem, solution);
    for (int64_t j = 0; j < subproblem->size; j++)
        if (!isfinite(solution[j]))
            return NAN;
    return eps;
}

void penalty_step_limit(PenaltyStep *step, int64_t iterations) {
    step->limit = iterations;
}

void penalty_step_forget(PenaltyStep *step) {
    if (step->active_set)
        active_set_forget(step->active_set);
}
