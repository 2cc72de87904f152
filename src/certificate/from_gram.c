// The certificate of the squared loss from its Quadratic. The dual point is the residual less its
// mean, so all that the gap needs is the gradient and the Hessian's last row.
#include <float.h>

#include "base/vector.h"
#include "certificate/certificate.h"
#include "certificate/gap.h"
#include "problem/quadratic.h"

// The error of an entry of the Quadratic or of a product with it, over the sizes of the two
// columns: half an ulp for each rounding in its sum over rows, folds, columns and ranks (Higham
// 2002).
static double entry_error(const Problem *problem) {
    int64_t depth = problem->quadratic->depth + problem->design.size + problem->team->size + 8;
    return 0.51 * DBL_EPSILON * (double)depth;
}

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

    // A fold's weights magnify the target as they do the columns.
    double column_size = sqrt(problem->column_square);
    double terms = column_size * problem->target_spread;
    double largest_size = column_size;
    for (int64_t j = 0; j < size; j++) {
        terms += design_term_size(&problem->design, j, column_size) * fabs(z[j]);
        largest_size = fmax(largest_size, design_term_size(&problem->design, j, column_size));
    }
    // Of the gradient itself, and of the mean residual that was taken from it.
    double residual_error = entry_error(problem) * terms;
    double scale = 0;
    double gap =
        penalty_gap(penalty, z, gradient, 2 * largest_size * residual_error, sums + size, &scale);
    double objective = loss + penalty_value(penalty, z);
    gap += square(1 - scale) * loss + square(fabs(mean_residual) + residual_error) / 2 +
           residual_error * terms +
           (2 * entry_error(problem) + 4 * problem->unit_error) * objective;
    bool sound = !has_free_column(problem) && gap < objective && isfinite(sums[2 * size]);
    // An infinite gap, unlike the trivial one, also distrusts an objective that cancelled to zero.
    gap = sound ? gap : INFINITY;
    return (Certificate){
        loss,           objective,        gap, {INFINITY, loss, loss}, objective, gap,
        .proved = true, .from_gram = true};
}

vadmm_status certificate_from_quadratic(const Problem *problem, const Evidence *evidence,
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

static VECTORISED double cloned_certificate_gram_dual(const Problem *problem, const double *z,
                                                      double *eta) {
    const Design *design = &problem->design;
    double column_size = sqrt(problem->column_square);
    double terms = column_size * problem->target_spread;
    for (int64_t j = 0; j < design->size; j++)
        terms += design_term_size(design, j, column_size) * fabs(z[j]);
    double sum = 0;
    const double *weight = problem->weight;
    const double *target = problem->target;
    int64_t rows = problem_rows(problem);
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < rows; i++) {
        eta[i] = kept_if(weight[i] > 0, eta[i] - target[i]);
        sum += weight[i] * eta[i];
    }
    double mean = team_total(problem->team, sum);
    double depth = 4 * (double)design->size + problem->shape.own_rows + problem->team->size + 16;
    return design->scale[design->size - 1] * fabs(mean) + DBL_EPSILON * depth * terms;
}

double certificate_gram_dual(const Problem *problem, const double *z, double *eta) {
    return cloned_certificate_gram_dual(problem, z, eta);
}
