#include "selection/screening.h"

#include "base/vector.h"
#include "solve/plan.h"

static bool holds_on_all_columns(const Review *review, int64_t point) {
    const Thresholds *thresholds = &review->thresholds;
    const double *values = thresholds->values + point * thresholds->count;
    for (int64_t c = 0, own = 0; review->columns && c < thresholds->count; c++) {
        if (values[c] <= review->lambdas[point])
            continue;
        while (own < review->count && review->columns[own] < thresholds->columns[c])
            own++;
        if (own == review->count || review->columns[own] != thresholds->columns[c])
            return false;
    }
    return true;
}

vadmm_status screening_review(View *view, Review *review, double least_lambda, Arena *arena,
                              int64_t *proved, Error *error) {
    const Problem *problem = &view->problem;
    if (!view->has_scales)
        TRY(thresholds_prepare(problem, &view->memory, &view->scales, error));
    view->has_scales = true;
    TRY(thresholds_find(problem, &view->scales, &review->points, least_lambda, arena,
                        &review->thresholds, error));
    for (*proved = 0; *proved < review->points.duals.count; ++*proved)
        if (!holds_on_all_columns(review, *proved))
            break;
    return VADMM_OK;
}

vadmm_status screening_foresee_miss(const Problem *problem, const Review *review, bool *misses,
                                    Error *error) {
    Arena arena = {0};
    double *gradient = ARENA_UNSET(&arena, double, problem->design.size);
    double *per_column = ARENA_UNSET(&arena, double, problem->design.size);
    double *per_row = ARENA_UNSET(&arena, double, problem_rows(problem));
    vadmm_status status = team_check_memory(problem->team, &arena, error);
    int64_t last = review->points.duals.count - 1;
    ProvedPoint point = {review->points.duals.vectors[last], 0, review->columns};
    *misses = status == VADMM_OK && thresholds_largest_outside(problem, &point, gradient, per_row,
                                                               per_column) > review->lambdas[last];
    arena_free(&arena);
    return status;
}

// The largest lambda at which column c is expected within the margin. A threshold that falls with
// lambda is trusted to go on at three quarters of its pace.
static double entry_lambda(const Review *review, int64_t base, int64_t c, double margin) {
    const Thresholds *thresholds = &review->thresholds;
    double now = thresholds->values[base * thresholds->count + c];
    double lambda = review->lambdas[base];
    if (!(now < (1 - margin) * lambda))
        return INFINITY;
    int64_t earlier = max_count(base - 2, 0);
    double slope = earlier == base ? 0
                                   : (thresholds->values[earlier * thresholds->count + c] - now) /
                                         (review->lambdas[earlier] - lambda);
    slope = slope > 0 ? 0.75 * clamp(slope, 0, 1 - margin) : slope > -1 ? slope : -1;
    return (now - slope * lambda) / (1 - margin - slope);
}

// For the lambdas from the track's next to `end`; `needed` receives the columns of each.
static SegmentPlan plan_with_margin(const Problem *problem, const Review *review, int64_t base,
                                    const double *lambdas, int64_t end, const Track *track,
                                    double margin, int64_t needed[DESIGN_LANES]) {
    memset(needed, 0, DESIGN_LANES * sizeof *needed);
    for (int64_t c = 0; c < review->thresholds.count; c++) {
        double entry = entry_lambda(review, base, c, margin);
        for (int64_t k = end - 1; k >= track->next && entry >= lambdas[k]; k--)
            needed[k - track->next]++;
    }
    ProblemShape shape = problem_shape(problem);
    return plan_segment(&shape, track->last.count, needed, end - track->next);
}

// Strongly correlated columns crowd the margin, but their thresholds also move together, so a
// narrower one serves.
void screening_forecast(const Problem *problem, const Review *review, int64_t base,
                        const double *lambdas, int64_t end, Track *track, Arena *arena) {
    const double narrowest = 0.01;
    const Thresholds *thresholds = &review->thresholds;
    Forecast *forecast = &track->forecast;
    int64_t needed[DESIGN_LANES];
    double margin = forecast->margin;
    SegmentPlan plan = plan_with_margin(problem, review, base, lambdas, end, track, margin, needed);
    while (plan.lambdas < min_count(DESIGN_LANES / 2, end - track->next) &&
           margin > 2 * narrowest) {
        margin /= 2;
        plan = plan_with_margin(problem, review, base, lambdas, end, track, margin, needed);
    }
    forecast->end = track->next + (forecast->misses < plan.most_misses ? plan.lambdas : 0);
    forecast->all = plan.all;
    forecast->count = 0;
    if (forecast->all || forecast->end == track->next)
        return;
    forecast->columns = ARENA_NEW(arena, int64_t, needed[plan.lambdas - 1]);
    for (int64_t c = 0; forecast->columns && c < thresholds->count; c++)
        if (entry_lambda(review, base, c, margin) >= lambdas[forecast->end - 1])
            forecast->columns[forecast->count++] = thresholds->columns[c];
}

void screening_mark(const Problem *problem, const Track *track, bool *wanted) {
    const int64_t *group = problem->penalty.group;
    for (int64_t k = 0; wanted && k < track->forecast.count + track->last.count; k++) {
        int64_t j = k < track->last.count ? track->last.coordinates[k]
                                          : track->forecast.columns[k - track->last.count];
        wanted[group ? group[j] : j] = true;
    }
}

int64_t *screening_list(const Problem *problem, const bool *wanted, Arena *arena, int64_t *count) {
    const int64_t *group = problem->penalty.group;
    *count = 0;
    for (int64_t j = 0; wanted && j < problem->design.matrix.columns; j++)
        *count += wanted[group ? group[j] : j];
    int64_t *columns = ARENA_NEW(arena, int64_t, *count + 1);
    for (int64_t j = 0, listed = 0; columns && listed < *count; j++)
        if (wanted[group ? group[j] : j])
            columns[listed++] = j;
    return columns;
}
