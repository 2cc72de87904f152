#include "steps/x/newton_step.h"

#include "base/vector.h"

void newton_step_allocate(NewtonStep *step, int64_t size, Arena *arena) {
    cholesky_allocate(&step->factor.cholesky, OPERATOR_DENSE, size, arena);
    step->residual = ARENA_NEW(arena, double, size);
    step->move = ARENA_NEW(arena, double, size);
}

// A bound on how far the loss at z + move lies above its tangent at z.
static double excess_over_tangent(const NewtonStep *step, const Subproblem *subproblem,
                                  double move_energy) {
    const Problem *problem = step->curvature->problem;
    double size = (double)subproblem->size;
    // The mean square change of the predictions: by L where L bounds it, else by the trace.
    double change =
        fmin(step->curvature->gram_ratio * move_energy / subproblem->metric.scale,
             problem->column_square * size * vector_dot(subproblem->size, step->move, step->move));
    return fmin(problem->loss.type->max_curvature * change / 2,
                problem_slope_range(problem) * sqrt(problem->own_weight * change));
}

// With e the subproblem's gradient at z and E = |e|^2 in the inverse metric, its least value is at
// least E / 2 below that at z, while the step gains share (1 - share / 2) E less the excess.
static double bound_error(const NewtonStep *step, const Subproblem *subproblem, double energy) {
    double ridge = step->curvature->exact_ridge;
    if (step->curvature->problem->loss.type == &SQUARED_LOSS && !isnan(ridge)) {
        // The step is exact but for the ridge, which leaves a gradient of ridge * move.
        vector_scale(subproblem->size, ridge, step->move);
        return cholesky_inverse_form(&step->factor.cholesky, step->move) / 2;
    }
    return square(1 - step->share) * energy / 2 +
           excess_over_tangent(step, subproblem, square(step->share) * energy);
}

double newton_step_solve(void *context, const Subproblem *subproblem, double *solution) {
    NewtonStep *step = context;
    int64_t size = subproblem->size;
    vector_copy(size, step->admm->previous_z, solution);
    vector_combine(size, step->gradient_at_z, 1, step->admm->y, step->residual);
    // Just after the multiplier was set to minus the gradient, z itself solves the subproblem.
    if (vector_dot(size, step->residual, step->residual) == 0)
        return 0;
    if (metric_factor_update(&step->factor, subproblem) == FACTOR_FAILED)
        return NAN;
    vector_copy(size, step->residual, step->move);
    cholesky_solve(&step->factor.cholesky, step->move);
    double energy = fabs(vector_dot(size, step->residual, step->move));
    vector_scale(size, -step->share, step->move);
    vector_add(size, 1, step->move, solution);
    return bound_error(step, subproblem, energy);
}
