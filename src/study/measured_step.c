#include "study/measured_step.h"

#include <float.h>

#include "base/vector.h"

void measured_step_allocate(MeasuredStep *step, Arena *arena) {
    step->exact = ARENA_NEW(arena, double, step->size);
    step->error = ARENA_NEW(arena, double, step->size);
    step->weighted_error = ARENA_NEW(arena, double, step->size);
    step->subgradient = ARENA_NEW(arena, double, step->size);
}

static bool make_inexact(MeasuredStep *step, const Subproblem *subproblem, double *solution) {
    const Term *term = &step->term;
    if (error_source_recomputes(&step->source)) {
        Subproblem loose = *subproblem;
        loose.tolerance *= step->tolerance_factor;
        if (!term->inexact(term->context, &loose, &step->source, solution))
            return false;
    } else {
        NoiseKey key = step->noise;
        key.stream += (uint64_t)subproblem->iteration * NOISE_STREAMS;
        error_source_apply(&step->source, &key, step->size, step->exact, solution);
    }
    if (term->confine)
        term->confine(term->context, solution);
    return true;
}

// The subgradient of f that makes the exact solution optimal: -(slope + Lambda (exact - anchor)).
static void find_subgradient(MeasuredStep *step, const Subproblem *subproblem) {
    double *move = step->error;
    vector_combine(step->size, subproblem->anchor, -1, step->exact, move);
    operator_apply(&subproblem->metric, move, step->subgradient);
    vector_add(step->size, -1, subproblem->slope, step->subgradient);
}

// What is smaller than the rounding of the two values is noise, and counts as zero.
static double divergence_from_values(const MeasuredStep *step, const double *point) {
    double at_point = step->term.value(step->term.context, point);
    double at_exact = step->term.value(step->term.context, step->exact);
    double excess = at_point - at_exact - vector_dot(step->size, step->subgradient, step->error);
    return fabs(excess) < 4 * DBL_EPSILON * (fabs(at_point) + fabs(at_exact)) ? 0 : excess;
}

// eps = divergence + |r|^2_Lambda / 2: the terms that are linear in r cancel on paper.
static double measure(MeasuredStep *step, const Subproblem *subproblem, const double *point) {
    const Term *term = &step->term;
    find_subgradient(step, subproblem);
    vector_combine(step->size, point, -1, step->exact, step->error);
    operator_apply(&subproblem->metric, step->error, step->weighted_error);
    double squared_error = vector_dot(step->size, step->error, step->error);
    if (squared_error == 0)
        return 0;
    double divergence = term->divergence
                            ? term->divergence(term->context, step->exact, step->subgradient, point)
                            : divergence_from_values(step, point);
    double least = -term->weak_convexity * squared_error / 2;
    return clamp(divergence, least, INFINITY) +
           vector_dot(step->size, step->error, step->weighted_error) / 2;
}

static bool solve_exactly(MeasuredStep *step, const Subproblem *subproblem) {
    Subproblem tight = *subproblem;
    tight.tolerance = 0;
    tight.stop = (StopTest){0};
    return step->term.exact(step->term.context, &tight, step->exact);
}

double measured_step_solve(void *context, const Subproblem *subproblem, double *solution) {
    MeasuredStep *step = context;
    // The last exact solution is a better start than the anchor, which has the error in it.
    if (subproblem->iteration == 0)
        vector_copy(step->size, subproblem->anchor, step->exact);
    step->failed = !solve_exactly(step, subproblem) || !make_inexact(step, subproblem, solution);
    step->eps = step->failed ? NAN : measure(step, subproblem, solution);
    return step->eps;
}

void measured_step_assess(MeasuredStep *step, const Subproblem *subproblem,
                          const double *solution) {
    vector_copy(step->size, solution, step->exact);
    step->failed = !solve_exactly(step, subproblem);
    step->eps = step->failed ? NAN : measure(step, subproblem, solution);
}
