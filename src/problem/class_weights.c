#include "problem/class_weights.h"

static void balance(const Problem *problem, const double *weight, double factor[2]) {
    DoubleDouble totals[2] = {0};
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DoubleDouble *total = &totals[problem->target[i] > 0];
        *total = dd_add_double(*total, weight[i]);
    }
    team_sum_precisely(problem->team, totals, 2);
    factor[0] = totals[1].high;
    factor[1] = totals[0].high;
}

vadmm_status class_weights_apply(Problem *problem, const ClassWeights *wanted, double *weight,
                                 Error *error) {
    double factor[] = {1, 1};
    if (wanted->balanced)
        balance(problem, weight, factor);
    for (const ClassWeight *own = wanted->given; own < wanted->given + wanted->count; own++) {
        if (own->label != problem->classes[0] && own->label != problem->classes[1])
            return FAIL(error, VADMM_ERROR_USAGE,
                        "--class-weights names the class %.15g, but the target's classes are "
                        "%.15g and %.15g",
                        own->label, problem->classes[0], problem->classes[1]);
        factor[own->label == problem->classes[1]] = own->weight;
    }
    for (int64_t i = 0; i < problem_rows(problem); i++)
        weight[i] *= factor[problem->target[i] > 0];
    return VADMM_OK;
}
