#include "functions/step/descent.h"

#include "base/vector.h"
#include "functions/penalty_type.h"

struct Descent {
    const Penalty *penalty;
    double *gradient, *residual;
    double *reduced; // the metric less the penalty's concavity
    Cholesky reduced_factor;
};

Descent *descent_create(const Penalty *penalty, Arena *arena) {
    int64_t size = penalty->size;
    Descent descent = {
        .penalty = penalty,
        .gradient = ARENA_NEW(arena, double, size),
        .residual = ARENA_NEW(arena, double, size),
        .reduced = ARENA_NEW(arena, double, size *size),
    };
    cholesky_allocate(&descent.reduced_factor, OPERATOR_DENSE, size, arena);
    return arena_copy(arena, &descent, 1, sizeof descent);
}

// True if the subproblem is strongly convex, which it then is in the reduced metric.
static bool factor_reduced(Descent *descent, const Subproblem *problem) {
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

static void sweep(Descent *descent, const Quadratic *quadratic, double *z) {
    for (int64_t j = 0; j < quadratic->problem.size; j++) {
        double metric = quadratic->diagonal[j];
        double point = z[j] - descent->gradient[j] / metric;
        double next = folded_prox_coordinate(descent->penalty, j, point, metric);
        quadratic_add_column(quadratic, j, next - z[j], descent->gradient);
        z[j] = next;
    }
}

static void find_residual(Descent *descent, const Quadratic *quadratic, const double *z) {
    const Penalty *penalty = descent->penalty;
    quadratic_gradient(quadratic, z, descent->gradient);
    penalty_tangent_factors(penalty, z, descent->residual);
    for (int64_t j = 0; j < penalty->size; j++) {
        double l1 = penalty->lambda * descent->residual[j] * penalty_unit(penalty, j);
        descent->residual[j] =
            least_subgradient(z[j], descent->gradient[j], l1, penalty_is_nonnegative(penalty, j));
    }
}

double descent_solve(Descent *descent, Quadratic *quadratic, double *z) {
    enum { MAX_CHECKS = 1000, SWEEPS_PER_CHECK = 5 };
    Quadratic reduced = *quadratic;
    if (factor_reduced(descent, &quadratic->problem))
        reduced.factor = descent->reduced_factor;
    quadratic_gradient(&reduced, z, descent->gradient);
    for (int check = 0; check < MAX_CHECKS && reduced.steps_left > 0; check++) {
        for (int i = 0; i < SWEEPS_PER_CHECK && quadratic_take_step(&reduced); i++)
            sweep(descent, &reduced, z);
        find_residual(descent, &reduced, z);
        if (quadratic_is_solved(&reduced, z, descent->residual))
            break;
    }
    return reduced.eps;
}
