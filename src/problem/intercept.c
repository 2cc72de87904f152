#include "problem/intercept.h"

#include "base/vector.h"
#include "linalg/row_loop.h"

enum { MOST_TRIALS = 200 };

typedef struct {
    double intercept, slope, curvature; // weighted means over all rows
} Trial;

typedef struct {
    const Problem *problem;
    double intercept;
    double *dual;
} Level;

static RowTotals sum_at_level(const void *context, Range range) {
    const Level *level = context;
    const Problem *problem = level->problem;
    double eta[DESIGN_BLOCK_LIMIT];
    double curvature[DESIGN_BLOCK_LIMIT];
    RowTotals totals = {0};
    vector_fill(DESIGN_BLOCK_LIMIT, level->intercept, eta);
    for (int64_t first = range.first; first < range.end; first += DESIGN_BLOCK_LIMIT) {
        LossRows rows = problem_some_rows(problem, first,
                                          min_count(DESIGN_BLOCK_LIMIT, range.end - first), eta);
        loss_evaluate(&problem->loss, &rows, level->dual + first, curvature);
        totals.sums[0].high += vector_dot(rows.count, rows.weight, level->dual + first);
        totals.sums[1].high += vector_dot(rows.count, rows.weight, curvature);
    }
    return totals;
}

static Trial try_intercept(const Problem *problem, double intercept, double *dual) {
    RowTotals own =
        row_loop(problem_rows(problem), sum_at_level, &(Level){problem, intercept, dual});
    double sums[] = {own.sums[0].high, own.sums[1].high};
    team_sum(problem->team, sums, 2);
    return (Trial){intercept, sums[0], sums[1]};
}

// Newton's method where there is curvature, inside a bracket that grows and then halves.
static double next_intercept(const Trial *last, const Trial *low, const Trial *high,
                             double spread) {
    double newton = last->intercept - last->slope / last->curvature;
    double reach = 2 * fabs(last->intercept) + spread;
    if (newton > low->intercept && newton < high->intercept && fabs(newton) < 2 * reach)
        return newton;
    if (isinf(high->intercept - low->intercept))
        return copysign(reach, -last->slope);
    return (low->intercept + high->intercept) / 2;
}

// The mean slope jumps over zero between the two; their mixture is a subgradient with mean zero.
static vadmm_status mix_duals(const Problem *problem, const Trial *low, const Trial *high,
                              double *dual, Error *error) {
    Arena arena = {0};
    double *above = ARENA_NEW(&arena, double, problem_rows(problem));
    vadmm_status status = team_check_memory(problem->team, &arena, error);
    if (status == VADMM_OK) {
        try_intercept(problem, low->intercept, dual);
        try_intercept(problem, high->intercept, above);
        double share = low->slope / (low->slope - high->slope);
        for (int64_t i = 0; i < problem_rows(problem); i++)
            dual[i] = clamp(dual[i] + share * (above[i] - dual[i]), fmin(dual[i], above[i]),
                            fmax(dual[i], above[i]));
    }
    arena_free(&arena);
    return status;
}

vadmm_status intercept_fit(const Problem *problem, double precision, double *intercept,
                           double *dual, Error *error) {
    double spread = problem->target_spread;
    Trial low = {.intercept = -INFINITY};
    Trial high = {.intercept = INFINITY};
    Trial last = try_intercept(problem, 0, dual);
    *intercept = 0;
    if (problem->design.scale[problem->design.size - 1] == 0 || spread == 0)
        return VADMM_OK;
    for (int trial = 0; trial < MOST_TRIALS; trial++) {
        *intercept = last.intercept;
        double resolution = precision * (spread + fabs(last.intercept));
        if (!(fabs(last.slope) > resolution * last.curvature))
            return VADMM_OK;
        *(last.slope < 0 ? &low : &high) = last;
        if (high.intercept - low.intercept <= resolution)
            return mix_duals(problem, &low, &high, dual, error);
        last = try_intercept(problem, next_intercept(&last, &low, &high, spread), dual);
    }
    return VADMM_OK;
}
