#include "problem/problem.h"

#include "base/vector.h"
#include "problem/scaling.h"

bool problem_set_weights(Problem *problem, double *weight) {
    int64_t rows = problem_rows(problem);
    long double sums[2] = {0};
    for (int64_t i = 0; i < rows; i++) {
        sums[0] += weight[i];
        sums[1] += weight[i] > 0;
    }
    long double own = sums[0];
    team_sum_extended(problem->team, sums, 2);
    if (!(sums[0] > 0))
        return false;
    double least = 1;
    for (int64_t i = 0; i < rows; i++) {
        weight[i] = (double)(weight[i] / sums[0]);
        least = weight[i] > 0 && weight[i] < least ? weight[i] : least;
    }
    problem->weight = weight;
    problem->own_weight = (double)(own / sums[0]);
    problem->total_rows = (double)sums[1];
    problem->least_weight = -team_largest(problem->team, -least);
    problem->column_square /= (double)sums[0];
    return true;
}

static vadmm_status check_rows(const Rows *rows, int64_t first_row, Error *error) {
    for (int64_t i = 0; i < rows->features.rows; i++) {
        long long number = first_row + i + 1;
        if (!isfinite(rows->target[i]))
            return FAIL(error, VADMM_ERROR_INPUT,
                        "row %lld: the target is %g; remove the row or give it a value", number,
                        rows->target[i]);
        if (rows->weights && !(rows->weights[i] >= 0 && isfinite(rows->weights[i])))
            return FAIL(error, VADMM_ERROR_INPUT,
                        "row %lld: the weight is %g; weights must be finite and not negative",
                        number, rows->weights[i]);
    }
    return VADMM_OK;
}

static vadmm_status take_weights(Problem *problem, const Rows *rows, Arena *arena, Error *error) {
    int64_t count = rows->features.rows;
    double *weight = ARENA_NEW(arena, double, count);
    check_rows(rows, team_count_before(problem->team, count), error);
    TRY(team_check_memory(problem->team, arena, error));
    if (!team_any(problem->team, count > 0))
        return FAIL(error, VADMM_ERROR_INPUT, "the data has no rows");
    for (int64_t i = 0; i < count; i++)
        weight[i] = rows->weights ? rows->weights[i] : 1;
    if (!problem_set_weights(problem, weight))
        return FAIL(error, VADMM_ERROR_INPUT, "every weight is zero; give some rows a weight");
    return VADMM_OK;
}

static vadmm_status build_penalty(Problem *problem, const FitSettings *settings, const double *unit,
                                  Arena *arena, Error *error) {
    int64_t size = problem->design.size;
    double *factor = ARENA_NEW(arena, double, size);
    bool *nonnegative = settings->nonnegative ? ARENA_NEW(arena, bool, size) : NULL;
    int64_t *group = settings->penalty == &GROUP_PENALTY ? ARENA_NEW(arena, int64_t, size) : NULL;
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < size; j++) {
        bool column = j < size - 1;
        factor[j] = !column ? 0 : settings->penalty_factors ? settings->penalty_factors[j] : 1;
        if (nonnegative)
            nonnegative[j] = column;
        if (group)
            group[j] = column && settings->groups ? settings->groups[j] : j;
    }
    double usual_concavity = settings->penalty == &SCAD_PENALTY ? 3.7 : 3;
    problem->penalty = (Penalty){
        .type = settings->penalty,
        .size = size,
        .l1_ratio = settings->l1_ratio,
        .concavity = isnan(settings->concavity) ? usual_concavity : settings->concavity,
        .k = settings->k,
        .unit = unit,
        .factor = factor,
        .nonnegative = nonnegative,
        .group = group,
    };
    return penalty_prepare(&problem->penalty, arena, error);
}

vadmm_status problem_create(Team *team, const Rows *rows, const FitSettings *settings, Arena *arena,
                            Problem *problem, Error *error) {
    *problem = (Problem){.team = team, .loss = settings->loss};
    design_allocate(&problem->design, &rows->features, arena);
    double *unit = ARENA_NEW(arena, double, problem->design.size);
    TRY(take_weights(problem, rows, arena, error));
    TRY(scale_target(problem, rows, settings, arena, error));
    TRY(scale_columns(problem, rows, settings, unit, arena, error));
    build_penalty(problem, settings, unit, arena, error);
    return team_agree(team, error);
}

vadmm_status problem_restrict(const Problem *whole, int64_t *columns, int64_t count, Arena *arena,
                              Problem *part, Error *error) {
    *part = *whole;
    part->quadratic = NULL;
    columns[count] = whole->design.size - 1;
    double *centre = ARENA_NEW(arena, double, count);
    if (design_select_columns(&whole->design, columns, count, arena, &part->design, error) ==
        VADMM_OK) {
        for (int64_t j = 0; j < count; j++)
            centre[j] = whole->data_centre[columns[j]];
        part->data_centre = centre;
        penalty_restrict(&whole->penalty, columns, count + 1, arena, &part->penalty, error);
    }
    return team_agree(whole->team, error);
}

double problem_slope_range(const Problem *problem) {
    DualBox box = problem->loss.type->box(&problem->loss, 1);
    return box.upper - box.lower;
}

// What the centring of the target and the columns adds to the intercept.
static long double centring_offset(const Problem *problem, const double *z) {
    const Design *design = &problem->design;
    long double offset = problem->target_shift;
    for (int64_t j = 0; j < design->matrix.columns; j++)
        if (z[j] != 0)
            offset -= (long double)problem->data_centre[j] * (z[j] * design->scale[j]);
    return offset;
}

double problem_intercept(const Problem *problem, const double *z) {
    int64_t last = problem->design.size - 1;
    return problem->design.scale[last] == 0 ? 0 : (double)(centring_offset(problem, z) + z[last]);
}

void problem_round_intercept(const Problem *problem, double *z) {
    int64_t last = problem->design.size - 1;
    if (problem->design.scale[last] != 0)
        z[last] = (double)(problem_intercept(problem, z) - centring_offset(problem, z));
}
