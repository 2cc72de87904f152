// A feasible point sums to zero wherever columns are centred, so they need no centring here.
#include "certificate/thresholds.h"

#include "base/vector.h"

// MCP and SCAD leave zero as the lasso does.
static Penalty penalty_at_one(const Problem *problem) {
    Penalty penalty = problem->penalty;
    penalty.lambda = 1;
    penalty.lower = penalty.upper = NULL; // they can only lower a threshold
    penalty.type = penalty_is_convex(penalty.type) ? penalty.type : &L1_PENALTY;
    return penalty;
}

// Bounds the relative rounding of a sum over all rows, of a group's norm, and of the units.
static double rounding(const Problem *problem) {
    double terms = problem->shape.own_rows + problem->team->size + 16;
    return DBL_EPSILON * (terms + (problem->penalty.group ? (double)problem->design.size : 0));
}

static double margin(const Problem *problem) {
    return 1 + rounding(problem) + 4 * problem->unit_error;
}

static float rounded_up(double value) {
    float near = value < FLT_MAX ? (float)value : INFINITY;
    return near < value ? nextafterf(near, INFINITY) : near;
}

static vadmm_status find_reach(const Problem *problem, float *reach, Arena *scratch, Error *error) {
    int64_t size = problem->design.size;
    Penalty penalty = penalty_at_one(problem);
    double *sums = ARENA_UNSET(scratch, double, size);
    TRY(team_check_memory(problem->team, scratch, error));
    design_absolute_sums(&problem->design, problem->weight, sums);
    team_sum(problem->team, sums, size);
    penalty_scores(&penalty, NULL, sums, sums);
    for (int64_t j = 0; j < size; j++)
        reach[j] = rounded_up(sums[j]);
    return VADMM_OK;
}

vadmm_status thresholds_prepare(const Problem *problem, Arena *arena, ThresholdScales *scales,
                                Error *error) {
    scales->reach = problem->shape.sparse ? ARENA_NEW(arena, float, problem->design.size) : NULL;
    TRY(team_check_memory(problem->team, arena, error));
    Arena scratch = {0};
    vadmm_status status =
        scales->reach ? find_reach(problem, scales->reach, &scratch, error) : VADMM_OK;
    arena_free(&scratch);
    return status;
}

// Each point's weighted root mean square. Returns a bound on the entries of the feasible points.
static VECTORISED double measure_points(const Problem *problem, const DualPoints *points,
                                        double *sizes) {
    const RowVectors *duals = &points->duals;
    const double *weight = duals->weight;
    int64_t rows = problem_rows(problem);
    double largest = 0;
    for (int64_t k = 0; k < duals->count; k++) {
        double own = 0;
        double sum = 0;
        const double *dual = duals->vectors[k];
#pragma omp simd reduction(max : own) reduction(+ : sum)
        for (int64_t i = 0; i < rows; i++) {
            double size = kept_if(weight[i] > 0, fabs(dual[i]));
            own = size > own ? size : own;
            sum += weight[i] * size * size;
        }
        sizes[k] = sum;
        own += points->error[k] / sqrt(problem->least_weight);
        largest = isnan(own + sum) ? INFINITY : fmax(largest, own);
    }
    team_sum(problem->team, sizes, duals->count);
    for (int64_t k = 0; k < duals->count; k++)
        sizes[k] = sqrt(sizes[k]);
    return team_largest(problem->team, largest);
}

// Turns sums into the worst values that minus the gradient can have, times the column's unit. A
// free column's is infinite.
static VECTORISED void bound_descents(int64_t count, const double *size, const double *unit,
                                      bool one_sided, double error, double *sums) {
#pragma omp simd
    for (int64_t c = 0; c < count; c++) {
        double descent = (one_sided ? -sums[c] : fabs(sums[c])) + error * size[c];
        descent = (descent < 0 ? 0 : descent) * unit[c];
        sums[c] = descent >= 0 ? descent : INFINITY;
    }
}

typedef struct {
    double *size;
    double *unit;    // a column's threshold over its correlation; about 1 where there are groups
    Penalty penalty; // on the listed columns
} Listed;

static vadmm_status list_columns(const Problem *problem, const ThresholdScales *scales,
                                 double least_reach, Arena *arena, Thresholds *thresholds,
                                 Listed *listed, Error *error) {
    const Design *design = &problem->design;
    int64_t count = 0;
    for (int64_t j = 0; j < design->matrix.columns; j++)
        count += !scales->reach || !(scales->reach[j] < least_reach);
    *thresholds = (Thresholds){count, ARENA_NEW(arena, int64_t, count), NULL};
    listed->size = ARENA_NEW(arena, double, count);
    listed->unit = ARENA_NEW(arena, double, count);
    TRY(arena_status(arena, error));
    double column_size = sqrt(problem->column_square);
    for (int64_t j = 0, c = 0; c < count; j++) {
        if (scales->reach && scales->reach[j] < least_reach)
            continue;
        listed->size[c] =
            design->scale[j] == 0 ? 0 : column_size + fabs(design->centre[j]) * design->scale[j];
        listed->unit[c] = 1;
        thresholds->columns[c++] = j;
    }
    Penalty whole = penalty_at_one(problem);
    TRY(penalty_restrict(&whole, thresholds->columns, count, arena, &listed->penalty, error));
    if (!whole.group)
        penalty_scores(&listed->penalty, NULL, listed->unit, listed->unit);
    vector_scale(count, margin(problem), listed->unit);
    return VADMM_OK;
}

vadmm_status thresholds_find(const Problem *problem, const ThresholdScales *scales,
                             const DualPoints *points, double least, Arena *arena,
                             Thresholds *thresholds, Error *error) {
    double sizes[DESIGN_LANES];
    double largest = margin(problem) * measure_points(problem, points, sizes);
    Listed listed = {0};
    if (list_columns(problem, scales, least / largest, arena, thresholds, &listed, error) ==
        VADMM_OK)
        thresholds->values = ARENA_UNSET(arena, double, thresholds->count * points->duals.count);
    int64_t count = thresholds->count;
    if (thresholds->values)
        design_correlate_many(&problem->design, &points->duals, thresholds->columns, count,
                              thresholds->values, error);
    TRY(team_check_memory(problem->team, arena, error));
    team_sum(problem->team, thresholds->values, count * points->duals.count);
    for (int64_t k = 0; k < points->duals.count; k++) {
        double *values = thresholds->values + k * count;
        bound_descents(count, listed.size, listed.unit, problem->penalty.nonnegative,
                       points->error[k] + rounding(problem) * sizes[k], values);
        if (problem->penalty.group)
            penalty_scores(&listed.penalty, NULL, values, values);
    }
    return VADMM_OK;
}

double thresholds_largest_outside(const Problem *problem, const ProvedPoint *point,
                                  double *gradient, double *per_row, double *per_column) {
    const Design *design = &problem->design;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        per_row[i] = problem->weight[i] > 0 ? problem->weight[i] * point->dual[i] : 0;
    design_correlate(design, per_row, gradient);
    double dual_square = vector_dot(problem_rows(problem), per_row, point->dual);
    TEAM_REDUCE(problem->team, {TEAM_SUM, gradient, design->size}, {TEAM_SUM, &dual_square, 1});
    double summing = rounding(problem) + DBL_EPSILON * (double)problem->sum_depth;
    double error = point->error + summing * sqrt(dual_square);
    double column_size = sqrt(problem->column_square);
    for (int64_t j = 0; j < design->size; j++) {
        double descent = problem->penalty.nonnegative ? -gradient[j] : fabs(gradient[j]);
        per_column[j] = descent + error * design_term_size(design, j, column_size);
    }
    Penalty penalty = penalty_at_one(problem);
    penalty_scores(&penalty, NULL, per_column, per_column);
    double largest = 0;
    for (int64_t j = 0, next = 0; j < design->matrix.columns; j++) {
        bool listed = point->columns[next] == j;
        next += listed;
        if (!listed && !(per_column[j] <= largest) && design->scale[j] != 0)
            largest = isnan(per_column[j]) ? INFINITY : per_column[j];
    }
    return margin(problem) * largest;
}
