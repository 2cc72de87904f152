#include "steps/z/folded_descent.h"

#include "base/vector.h"
#include "functions/penalty/penalty_type.h"

struct FoldedDescent {
    const Penalty *penalty;
    double *gradient, *residual;
    double *reduced; // the metric less the penalty's concavity
    Cholesky reduced_factor;
};

FoldedDescent *folded_descent_create(const Penalty *penalty, Arena *arena) {
    int64_t size = penalty->size;
    FoldedDescent descent = {
        .penalty = penalty,
        .gradient = ARENA_NEW(arena, double, size),
        .residual = ARENA_NEW(arena, double, size),
        .reduced = ARENA_NEW(arena, double, size *size),
    };
    cholesky_allocate(&descent.reduced_factor, OPERATOR_DENSE, size, arena);
    return arena_copy(arena, &descent, 1, sizeof descent);
}

// True if the subproblem is strongly convex, which it then is in the reduced metric.
static bool factor_reduced(FoldedDescent *descent, const Subproblem *problem) {
    const Penalty *penalty = descent->penalty;
    int64_t size = problem->size;
    Knots knots = penalty->type->knots(penalty->concavity);
    vector_copy(size * size, problem->metric.values, descent->reduced);
    vector_scale(size * size, problem->metric.scale, descent->reduced);
    for (int64_t j = 0; j < size; j++)
        if (!penalty_is_free(penalty, j))
            descent->reduced[j * (size + 1)] -=
                square(penalty_unit(penalty, j)) / (knots.flat - knots.bend);
    Operator reduced = operator_dense(size, size, descent->reduced);
    return cholesky_factor(&descent->reduced_factor, &reduced);
}

static void sweep(FoldedDescent *descent, const SmoothPart *smooth, double *z) {
    for (int64_t j = 0; j < smooth->problem.size; j++) {
        double metric = smooth->diagonal[j];
        double point = z[j] - descent->gradient[j] / metric;
        double next = folded_prox_coordinate(descent->penalty, j, point, metric);
        smooth_add_column(smooth, j, next - z[j], descent->gradient);
        z[j] = next;
    }
}

static void find_residual(FoldedDescent *descent, const SmoothPart *smooth, const double *z) {
    const Penalty *penalty = descent->penalty;
    smooth_gradient(smooth, z, descent->gradient);
    penalty_tangent_factors(penalty, z, descent->residual);
    for (int64_t j = 0; j < penalty->size; j++) {
        double l1 = penalty->lambda * descent->residual[j] * penalty_unit(penalty, j);
        descent->residual[j] =
            least_subgradient(z[j], descent->gradient[j], l1, penalty_is_nonnegative(penalty, j));
    }
}

static bool is_solved(FoldedDescent *descent, SmoothPart *smooth, const double *z, bool convex) {
    if (!convex)
        return smooth_is_solved(smooth, z, descent->residual);
    vector_copy(smooth->problem.size, descent->residual, smooth->scratch);
    double eps = cholesky_inverse_form(&descent->reduced_factor, smooth->scratch) / 2;
    return smooth_accepts(smooth, z, descent->residual, eps);
}

double folded_descent_solve(FoldedDescent *descent, SmoothPart *smooth, double *z) {
    enum { MAX_CHECKS = 1000, SWEEPS_PER_CHECK = 5 };
    bool convex = factor_reduced(descent, &smooth->problem);
    smooth_gradient(smooth, z, descent->gradient);
    for (int check = 0; check < MAX_CHECKS && smooth->steps_left > 0; check++) {
        for (int i = 0; i < SWEEPS_PER_CHECK && smooth_take_step(smooth); i++)
            sweep(descent, smooth, z);
        find_residual(descent, smooth, z);
        if (is_solved(descent, smooth, z, convex))
            break;
    }
    return smooth->eps;
}
