// The certificate of the squared loss from its Quadratic. The dual point is the residual less its
// mean, so all that the gap needs is the gradient and the Hessian's last row.
#include <float.h>

#include "base/vector.h"
#include "certificate/certificate.h"
#include "problem/quadratic.h"

// The error of an entry of the Hessian, for columns of unit size: blocked sums lose a few ulps, and
// this leaves a wide margin.
static const double ENTRY_ERROR = 1024 * DBL_EPSILON;

static bool has_free_column(const Problem *problem) {
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        if (problem->design.scale[j] != 0 && penalty_is_free(&problem->penalty, j))
            return true;
    return false;
}

// `sums` holds the gradient, the Hessian's last row and the loss.
static Certificate conclude(const Problem *problem, const double *z, double *sums) {
    const Penalty *penalty = &problem->penalty;
    int64_t size = penalty->size;
    double *gradient = sums;
    double loss = fmax(sums[2 * size], 0);
    double mean_residual = gradient[size - 1];
    vector_add(size, -mean_residual, sums + size, gradient);

    double terms = problem->target_spread;
    for (int64_t j = 0; j < size; j++)
        terms += fabs(z[j]);
    double doubt = ENTRY_ERROR * problem->column_square * terms;
    for (int64_t j = 0; j < size - 1; j++) {
        bool pushed_up = gradient[j] < 0 || penalty_is_nonnegative(penalty, j);
        gradient[j] += problem->design.scale[j] == 0 ? 0 : pushed_up ? -doubt : doubt;
    }
    double scale = 0;
    double gap = penalty_gap(penalty, z, gradient, 0, sums + size, &scale);
    gap += square(1 - scale) * loss + square(mean_residual) / 2 + 3 * doubt * terms;
    double objective = loss + penalty_value(penalty, z);
    bool sound = !has_free_column(problem) && gap < objective && isfinite(sums[2 * size]);
    // An infinite gap, unlike the trivial one, also distrusts an objective that cancelled to zero.
    return (Certificate){.loss = loss, .objective = objective, .gap = sound ? gap : INFINITY};
}

vadmm_status certify_from_quadratic(const Problem *problem, const Evidence *evidence,
                                    Certificate *certificate, Error *error) {
    const Quadratic *quadratic = problem->quadratic;
    int64_t size = quadratic->size;
    Arena arena = {0};
    double *sums = ARENA_NEW(&arena, double, 2 * size + 1);
    vadmm_status status = team_check_memory(problem->team, &arena, error);
    if (status == VADMM_OK) {
        sums[2 * size] = quadratic_evaluate(quadratic, evidence->z, sums);
        vector_copy(size, quadratic->hessian + (size - 1) * size, sums + size);
        team_sum(problem->team, sums, 2 * size + 1);
        *certificate = conclude(problem, evidence->z, sums);
        vector_copy(size, sums, evidence->gradient);
    }
    arena_free(&arena);
    return status;
}
