#include "functions/step/quadratic.h"

#include <float.h>

#include "base/vector.h"

Quadratic quadratic_create(int64_t size, Arena *arena) {
    Quadratic quadratic = {
        .diagonal = ARENA_NEW(arena, double, size),
        .scratch = ARENA_NEW(arena, double, size),
        .factored = -1,
    };
    cholesky_allocate(&quadratic.factor, OPERATOR_DENSE, size, arena);
    return quadratic;
}

bool quadratic_load(Quadratic *quadratic, const Subproblem *subproblem, int64_t limit) {
    const Operator *metric = &subproblem->metric;
    quadratic->problem = *subproblem;
    quadratic->steps_left = limit > 0 ? limit : INT64_MAX;
    quadratic->eps = INFINITY;
    for (int64_t j = 0; j < subproblem->size; j++)
        quadratic->diagonal[j] = operator_entry(metric, j, j);
    if (quadratic->factored != subproblem->metric_version) {
        quadratic->factored = -1;
        if (!cholesky_factor_shifted(&quadratic->factor, metric))
            return false;
        quadratic->factored = subproblem->metric_version;
    }
    cholesky_rescale(&quadratic->factor, metric->scale);
    return metric->scale > 0;
}

bool quadratic_take_step(Quadratic *quadratic) {
    if (quadratic->steps_left == 0)
        return false;
    quadratic->steps_left--;
    return true;
}

VECTORISED static void add_multiple(int64_t size, double amount, const double *restrict from,
                                    double *restrict to) {
    for (int64_t i = 0; i < size; i++)
        to[i] += amount * from[i];
}

void quadratic_add_column(const Quadratic *quadratic, int64_t j, double amount, double *gradient) {
    const Operator *metric = &quadratic->problem.metric;
    if (amount != 0)
        add_multiple(metric->rows, metric->scale * amount, metric->values + j * metric->rows,
                     gradient);
}

void quadratic_gradient(const Quadratic *quadratic, const double *z, double *gradient) {
    const Subproblem *problem = &quadratic->problem;
    // The slope comes last, or each small product would be rounded to its precision.
    vector_fill(problem->size, 0, gradient);
    for (int64_t j = 0; j < problem->size; j++)
        quadratic_add_column(quadratic, j, z[j] - problem->anchor[j], gradient);
    vector_add(problem->size, 1, problem->slope, gradient);
}

double quadratic_distance(const Quadratic *quadratic, const double *z) {
    double sum = 0;
    for (int64_t j = 0; j < quadratic->problem.size; j++)
        sum += quadratic->diagonal[j] * square(z[j] - quadratic->problem.anchor[j]);
    return sqrt(sum);
}

double quadratic_noise(const Quadratic *quadratic, int64_t j, double distance) {
    return 2 * DBL_EPSILON *
           (fabs(quadratic->problem.slope[j]) + sqrt(quadratic->diagonal[j]) * distance);
}

// The bound that rounding of z and of its gradient would leave, were the metric diagonal.
static double rounding_level(const Quadratic *quadratic, const double *z) {
    double distance = quadratic_distance(quadratic, z);
    double sum = 0;
    for (int64_t j = 0; j < quadratic->problem.size; j++)
        sum += quadratic->diagonal[j] * square(DBL_EPSILON * z[j]) +
               square(quadratic_noise(quadratic, j, distance)) / quadratic->diagonal[j];
    return sum;
}

double quadratic_plain_size(const Quadratic *quadratic, const double *residual) {
    double sum = 0;
    for (int64_t j = 0; j < quadratic->problem.size; j++)
        sum += square(residual[j]) / quadratic->diagonal[j];
    return sum;
}

bool quadratic_is_noise(const Quadratic *quadratic, const double *z, const double *residual) {
    const double margin = 1e3;
    return quadratic_plain_size(quadratic, residual) <= margin * rounding_level(quadratic, z);
}

bool quadratic_is_solved(Quadratic *quadratic, const double *z, const double *residual) {
    int64_t size = quadratic->problem.size;
    double before = quadratic->eps;
    vector_copy(size, residual, quadratic->scratch);
    quadratic->eps = cholesky_inverse_form(&quadratic->factor, quadratic->scratch) / 2;
    if (!(quadratic->eps > fmax(quadratic->problem.tolerance, rounding_level(quadratic, z))))
        return true;
    // A nearly singular metric magnifies noise, so the bound can cease to fall above that level.
    return quadratic->eps > before / 4 && quadratic_is_noise(quadratic, z, residual);
}

bool quadratic_may_be_solved(const Quadratic *quadratic, const double *z, const double *residual) {
    double at_least = 0;
    for (int64_t j = 0; j < quadratic->problem.size; j++) {
        double own = square(residual[j]) / (2 * quadratic->diagonal[j]);
        at_least = own > at_least ? own : at_least;
    }
    return at_least <= fmax(quadratic->problem.tolerance, rounding_level(quadratic, z));
}

double least_subgradient(double z, double gradient, double l1, bool nonnegative) {
    if (z != 0)
        return gradient + copysign(l1, z);
    return nonnegative && gradient > 0 ? 0 : soft_threshold(gradient, l1);
}
