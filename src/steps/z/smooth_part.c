#include "steps/z/smooth_part.h"

#include <float.h>

#include "base/vector.h"

SmoothPart smooth_create(int64_t size, Arena *arena) {
    SmoothPart smooth = {
        .diagonal = ARENA_NEW(arena, double, size),
        .scratch = ARENA_NEW(arena, double, size),
        .factored = -1,
    };
    cholesky_allocate(&smooth.factor, OPERATOR_DENSE, size, arena);
    return smooth;
}

bool smooth_load(SmoothPart *smooth, const Subproblem *subproblem, int64_t limit) {
    const Operator *metric = &subproblem->metric;
    smooth->problem = *subproblem;
    smooth->factor.stop = subproblem->stop;
    smooth->steps_left = limit > 0 ? limit : INT64_MAX;
    smooth->eps = INFINITY;
    bool positive = true;
    for (int64_t j = 0; j < subproblem->size; j++) {
        smooth->diagonal[j] = operator_entry(metric, j, j);
        positive &= smooth->diagonal[j] > 0;
    }
    return positive;
}

bool smooth_take_step(SmoothPart *smooth) {
    if (smooth->steps_left == 0)
        return false;
    smooth->steps_left = subproblem_must_stop(&smooth->problem) ? 0 : smooth->steps_left - 1;
    return true;
}

VECTORISED static void add_multiple(int64_t size, double amount, const double *restrict from,
                                    double *restrict to) {
    for (int64_t i = 0; i < size; i++)
        to[i] += amount * from[i];
}

void smooth_add_column(const SmoothPart *smooth, int64_t j, double amount, double *gradient) {
    const Operator *metric = &smooth->problem.metric;
    if (amount != 0)
        add_multiple(metric->rows, metric->scale * amount, metric->values + j * metric->rows,
                     gradient);
}

void smooth_gradient(const SmoothPart *smooth, const double *z, double *gradient) {
    const Subproblem *problem = &smooth->problem;
    // The slope comes last, or each small product would be rounded to its precision.
    vector_fill(problem->size, 0, gradient);
    for (int64_t j = 0; j < problem->size; j++)
        smooth_add_column(smooth, j, z[j] - problem->anchor[j], gradient);
    vector_add(problem->size, 1, problem->slope, gradient);
}

double smooth_distance(const SmoothPart *smooth, const double *z) {
    double sum = 0;
    for (int64_t j = 0; j < smooth->problem.size; j++)
        sum += smooth->diagonal[j] * square(z[j] - smooth->problem.anchor[j]);
    return sqrt(sum);
}

double smooth_noise(const SmoothPart *smooth, int64_t j, double distance) {
    return 2 * DBL_EPSILON *
           (fabs(smooth->problem.slope[j]) + sqrt(smooth->diagonal[j]) * distance);
}

// The bound that rounding of z and of its gradient would leave, were the metric diagonal.
static double rounding_level(const SmoothPart *smooth, const double *z) {
    double distance = smooth_distance(smooth, z);
    double sum = 0;
    for (int64_t j = 0; j < smooth->problem.size; j++)
        sum += smooth->diagonal[j] * square(DBL_EPSILON * z[j]) +
               square(smooth_noise(smooth, j, distance)) / smooth->diagonal[j];
    return sum;
}

double smooth_plain_size(const SmoothPart *smooth, const double *residual) {
    double sum = 0;
    for (int64_t j = 0; j < smooth->problem.size; j++)
        sum += square(residual[j]) / smooth->diagonal[j];
    return sum;
}

bool smooth_is_noise(const SmoothPart *smooth, const double *z, const double *residual) {
    const double margin = 1e3;
    return smooth_plain_size(smooth, residual) <= margin * rounding_level(smooth, z);
}

static double bound_eps(SmoothPart *smooth, const double *residual) {
    const Subproblem *problem = &smooth->problem;
    if (smooth->factored != problem->metric_version) {
        smooth->factored = -1;
        if (!cholesky_factor_shifted(&smooth->factor, &problem->metric))
            return NAN;
        smooth->factored = problem->metric_version;
    }
    cholesky_rescale(&smooth->factor, problem->metric.scale);
    vector_copy(problem->size, residual, smooth->scratch);
    return cholesky_inverse_form(&smooth->factor, smooth->scratch) / 2;
}

bool smooth_is_solved(SmoothPart *smooth, const double *z, const double *residual) {
    return smooth_accepts(smooth, z, residual, bound_eps(smooth, residual));
}

bool smooth_accepts(SmoothPart *smooth, const double *z, const double *residual, double eps) {
    double before = smooth->eps;
    smooth->eps = eps;
    if (!(smooth->eps > fmax(smooth->problem.tolerance, rounding_level(smooth, z))))
        return true;
    // A nearly singular metric magnifies noise, so the bound can cease to fall above that level.
    return smooth->eps > before / 4 && smooth_is_noise(smooth, z, residual);
}

bool smooth_may_be_solved(const SmoothPart *smooth, const double *z, const double *residual) {
    double at_least = 0;
    for (int64_t j = 0; j < smooth->problem.size; j++) {
        double own = square(residual[j]) / (2 * smooth->diagonal[j]);
        at_least = own > at_least ? own : at_least;
    }
    return at_least <= fmax(smooth->problem.tolerance, rounding_level(smooth, z));
}
