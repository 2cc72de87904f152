#include "problem/class_weights.h"

#include "base/vector.h"

// Two classes exchange their totals, which is exact.
static void balance(const Problem *problem, const double *weight, double *factor) {
    int64_t count = problem_class_count(problem);
    DoubleDouble totals[MOST_CLASSES] = {0};
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DoubleDouble *total = &totals[problem_class_of(problem, i)];
        *total = dd_add_double(*total, weight[i]);
    }
    team_sum_precisely(problem->team, totals, count);
    for (int64_t k = 0; k < count; k++)
        factor[k] = count == 2 ? totals[1 - k].high : 1 / fmax(totals[k].high, DBL_MIN);
}

static vadmm_status refuse_label(const Problem *problem, double label, Error *error) {
    if (problem->many.count > 0)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--class-weights names the class %.15g, which no row of the target has", label);
    return FAIL(error, VADMM_ERROR_USAGE,
                "--class-weights names the class %.15g, but the target's classes are "
                "%.15g and %.15g",
                label, problem->classes[0], problem->classes[1]);
}

vadmm_status class_weights_apply(Problem *problem, const ClassWeights *wanted, double *weight,
                                 Error *error) {
    ClassList classes = problem->many.count > 0 ? problem->many : (ClassList){2, problem->classes};
    double factor[MOST_CLASSES];
    vector_fill(MOST_CLASSES, 1, factor);
    if (wanted->balanced)
        balance(problem, weight, factor);
    for (const ClassWeight *own = wanted->given; own < wanted->given + wanted->count; own++) {
        int64_t place = class_list_find(&classes, own->label);
        if (place < 0)
            return refuse_label(problem, own->label, error);
        factor[place] = own->weight;
    }
    for (int64_t i = 0; i < problem_rows(problem); i++)
        weight[i] *= factor[problem_class_of(problem, i)];
    return VADMM_OK;
}
