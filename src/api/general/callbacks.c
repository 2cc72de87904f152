// Presents a caller's functions to the iteration and to a study.
#include <math.h>

#include "api/general/general.h"

static double call(Callbacks *callbacks, vadmm_step step, const Subproblem *own, double *solution) {
    const Operator *metric = &own->metric;
    vadmm_subproblem given = {
        .size = own->size,
        .anchor = own->anchor,
        .slope = own->slope,
        .metric = {(vadmm_matrix_kind)metric->kind, metric->scale, metric->values},
        .iteration = own->iteration,
        .tolerance = own->tolerance};
    if (metric->kind != OPERATOR_DENSE) {
        for (int64_t j = 0; j < own->size; j++)
            callbacks->point[j] = own->anchor[j] - own->slope[j] / operator_entry(metric, j, j);
        given.point = callbacks->point;
    }
    double eps = step(callbacks->function.user, &given, solution);
    callbacks->failed |= isnan(eps) != 0;
    return eps;
}

static double take_step(void *context, const Subproblem *subproblem, double *solution) {
    Callbacks *callbacks = context;
    return call(callbacks, callbacks->function.step, subproblem, solution);
}

AdmmProblem callbacks_as_admm(vadmm_problem *problem) {
    bool has_block = problem->constraints > 0;
    return (AdmmProblem){.x_size = problem->x_size,
                         .z_size = problem->z_size,
                         .constraints = problem->constraints,
                         .a = has_block ? problem->matrices[VADMM_A] : operator_scalar(0, 1),
                         .b = has_block ? problem->matrices[VADMM_B] : operator_scalar(0, 1),
                         .c = problem->vectors[VADMM_C],
                         .x_step = {take_step, &problem->g},
                         .z_step = {take_step, &problem->h}};
}

static double value(void *context, const double *point) {
    const Callbacks *callbacks = context;
    return callbacks->function.value(callbacks->function.user, point);
}

static bool solve_exactly(void *context, const Subproblem *subproblem, double *solution) {
    return !isnan(take_step(context, subproblem, solution));
}

static bool solve_inexactly(void *context, const Subproblem *subproblem, const ErrorSource *source,
                            double *solution) {
    Callbacks *callbacks = context;
    const vadmm_function *function = &callbacks->function;
    bool own = source->kind == SOURCE_OWN && function->inexact_step;
    return !isnan(
        call(callbacks, own ? function->inexact_step : function->step, subproblem, solution));
}

Term callbacks_as_term(Callbacks *callbacks) {
    return (Term){.context = callbacks,
                  .value = value,
                  .exact = solve_exactly,
                  .inexact = solve_inexactly,
                  .weak_convexity = callbacks->function.weak_convexity};
}
