#include "problem/create.h"

#include "base/vector.h"
#include "problem/class_weights.h"
#include "problem/outliers.h"
#include "problem/scaling.h"

// Weights past this size are added in a smaller unit, against overflow.
static const double HUGE_WEIGHT = 0x1p900;
static const double HUGE_UNIT = 0x1p-100;

// A common error of the weights would scale the loss against the penalty, hence the precise sums.
enum { SUM_PLAIN, SUM_HUGE, SUM_ROWS, WEIGHT_SUMS };
typedef struct {
    DoubleDouble sums[WEIGHT_SUMS];
    double range[2]; // minus the least positive weight, and the largest
    double own[2];   // this rank's first two sums
} WeightTotals;

static void weight_range(int64_t rows, const double *weight, double range[2]) {
    range[0] = -INFINITY;
    range[1] = 0;
    for (int64_t i = 0; i < rows; i++) {
        range[0] = weight[i] > 0 && -weight[i] > range[0] ? -weight[i] : range[0];
        range[1] = weight[i] > range[1] ? weight[i] : range[1];
    }
}

static WeightTotals add_weights(int64_t rows, const double *weight) {
    WeightTotals totals = {0};
    weight_range(rows, weight, totals.range);
    bool huge = totals.range[1] > HUGE_WEIGHT;
    DoubleDouble sum = {0};
    for (int64_t i = 0; i < rows; i++) {
        dd_accumulate(&sum, (huge ? HUGE_UNIT : 1) * weight[i]);
        totals.sums[SUM_ROWS].high += weight[i] > 0;
    }
    sum = two_sum(sum.high, sum.low);
    totals.sums[SUM_PLAIN] = huge ? dd_of(0) : sum;
    totals.sums[SUM_HUGE] = huge ? sum : (DoubleDouble){HUGE_UNIT * sum.high, HUGE_UNIT * sum.low};
    totals.own[SUM_PLAIN] = totals.sums[SUM_PLAIN].high;
    totals.own[SUM_HUGE] = totals.sums[SUM_HUGE].high;
    return totals;
}

static bool normalise_weights(Problem *problem, double *weight, const WeightTotals *totals) {
    int which = totals->range[1] > HUGE_WEIGHT ? SUM_HUGE : SUM_PLAIN;
    double unit = which == SUM_HUGE ? HUGE_UNIT : 1;
    double total = totals->sums[which].high;
    if (!(total > 0))
        return false;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        weight[i] = unit * weight[i] / total;
    double range[] = {unit * totals->range[0] / total, unit * totals->range[1] / total};
    if (range[0] == 0) { // the least has underflowed
        weight_range(problem_rows(problem), weight, range);
        team_max(problem->team, range, 2);
    }
    problem->weight = weight;
    problem->own_weight = totals->own[which] / total;
    problem->total_rows = totals->sums[SUM_ROWS].high;
    problem->least_weight = -range[0];
    problem->largest_weight = range[1];
    problem->weight_cap = outliers_weight_cap(problem);
    problem->column_square /= total;
    return true;
}

bool problem_set_weights(Problem *problem, double *weight) {
    WeightTotals totals = add_weights(problem_rows(problem), weight);
    TEAM_REDUCE(problem->team, {TEAM_SUM_PRECISELY, totals.sums, WEIGHT_SUMS},
                {TEAM_MAX, totals.range, 2});
    return normalise_weights(problem, weight, &totals);
}

static vadmm_status check_rows(const Rows *rows, const LossType *loss, int64_t first_row,
                               Error *error) {
    for (int64_t i = 0; i < rows->features.rows; i++) {
        long long number = first_row + i + 1;
        if (!isfinite(rows->target[i]))
            return FAIL(error, VADMM_ERROR_INPUT,
                        "row %lld: the target is %g; remove the row or give it a value", number,
                        rows->target[i]);
        if (loss->accepts && !loss->accepts(rows->target[i]))
            return FAIL(error, VADMM_ERROR_INPUT, "row %lld: the target %.15g %s", number,
                        rows->target[i], loss->objection);
        if (rows->weights && !(rows->weights[i] >= 0 && isfinite(rows->weights[i])))
            return FAIL(error, VADMM_ERROR_INPUT,
                        "row %lld: the weight is %g; weights must be finite and not negative",
                        number, rows->weights[i]);
        double count = rows->counts ? rows->counts[i] : 0;
        if (!(count >= 0 && count <= 1e12 && count == floor(count)) ||
            (rows->weights && isinf(count * rows->weights[i])))
            return FAIL(error, VADMM_ERROR_INPUT,
                        "row %lld: the count is %g; counts must be whole numbers from 0 to 1e12",
                        number, count);
    }
    return VADMM_OK;
}

// One collective checks, weighs and measures the rows.
static vadmm_status take_rows(Problem *problem, const Rows *rows, double *weight, Error *error) {
    int64_t count = rows->features.rows;
    int64_t faulty = check_rows(rows, problem->loss.type, 0, &(Error){0}) != VADMM_OK;
    for (int64_t i = 0; i < count; i++)
        weight[i] = (rows->weights ? rows->weights[i] : 1) * (rows->counts ? rows->counts[i] : 1);
    WeightTotals totals = add_weights(count, weight);
    const TeamTerms terms[] = {{TEAM_SUM_PRECISELY, totals.sums, WEIGHT_SUMS},
                               {TEAM_MAX, totals.range, 2},
                               {TEAM_MAX_COUNTS, &faulty, 1}};
    problem_measure(problem, terms, 3);
    if (faulty) // only a message needs the rows' numbers
        check_rows(rows, problem->loss.type, team_count_before(problem->team, count), error);
    TRY(team_check(problem->team, error));
    if (problem->shape.rows == 0)
        return FAIL(error, VADMM_ERROR_INPUT, "the data has no rows");
    if (!normalise_weights(problem, weight, &totals))
        return FAIL(error, VADMM_ERROR_INPUT, "every weight is zero; give some rows a weight");
    return VADMM_OK;
}

// A group takes the number of its first column that is not left out. One that is stands alone, so
// that it does not count in its group's size.
static void number_groups(const FitSettings *settings, int64_t size, int64_t *first,
                          int64_t *group) {
    for (int64_t j = 0; j < size; j++) {
        bool alone = j == size - 1 || !settings->groups || settings_leave_out(settings, j);
        if (!alone && first[settings->groups[j]] == 0)
            first[settings->groups[j]] = j + 1;
        group[j] = alone ? j : first[settings->groups[j]] - 1;
    }
}

// The scales are powers of two, so the bounds stay exact. A constant column is best left at rest.
static vadmm_status scale_bounds(Problem *problem, const FitSettings *settings, Arena *arena,
                                 Error *error) {
    const Design *design = &problem->design;
    double *lower = ARENA_NEW(arena, double, design->size);
    double *upper = ARENA_NEW(arena, double, design->size);
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < design->size; j++) {
        bool bounded = j < design->size - 1 && design->scale[j] != 0;
        lower[j] = bounded ? settings->lower[j] / design->scale[j] : -INFINITY;
        upper[j] = bounded ? settings->upper[j] / design->scale[j] : INFINITY;
        double rest = clamp(0, lower[j], upper[j]);
        if (bounded && settings->intercept && problem->deviations[j] == 0)
            lower[j] = upper[j] = rest;
        if (problem->target_spread == 0)
            problem->target_spread = fabs(rest);
    }
    problem->penalty.lower = lower;
    problem->penalty.upper = upper;
    return VADMM_OK;
}

static vadmm_status build_penalty(Problem *problem, const FitSettings *settings, const double *unit,
                                  Arena *arena, Error *error) {
    int64_t size = problem->design.size;
    double *factor = ARENA_NEW(arena, double, size);
    bool *nonnegative = settings->nonnegative ? ARENA_NEW(arena, bool, size) : NULL;
    int64_t *group =
        penalty_is_grouped(settings->penalty) ? ARENA_NEW(arena, int64_t, 2 * size) : NULL;
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < size; j++) {
        bool column = j < size - 1;
        factor[j] = !column ? 0
                    : settings->penalty_factors && !settings_leave_out(settings, j)
                        ? settings->penalty_factors[j]
                        : 1;
        if (nonnegative)
            nonnegative[j] = column;
    }
    if (group)
        number_groups(settings, size, group + size, group);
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
    if (settings->lower)
        TRY(scale_bounds(problem, settings, arena, error));
    return penalty_prepare(&problem->penalty, arena, error);
}

vadmm_status problem_create(Team *team, const Rows *rows, const FitSettings *settings, Arena *arena,
                            Problem *problem, Error *error) {
    *problem = (Problem){.team = team, .loss = settings->loss, .typical_curvature = 1};
    design_allocate(&problem->design, &rows->features, arena);
    double *unit = ARENA_NEW(arena, double, problem->design.size);
    double *weight = ARENA_NEW(arena, double, rows->features.rows);
    TRY(team_check_memory(team, arena, error));
    TRY(take_rows(problem, rows, weight, error));
    TRY(scaling_of_target(problem, rows, settings, arena, error));
    if (settings->class_weights.balanced || settings->class_weights.count > 0) {
        TRY(class_weights_apply(problem, &settings->class_weights, weight, error));
        problem_set_weights(problem, weight);
    }
    TRY(scaling_of_columns(problem, rows, settings, unit, arena, error));
    if (problem->design.centre != problem->given.centre) // some columns were filled
        problem_measure(problem, NULL, 0);
    build_penalty(problem, settings, unit, arena, error);
    return team_check(team, error);
}
