// The Newton polish. Near the solution of a loss with kinks, a row far from its kink has a settled
// dual and acts as a linear term, so only a band of rows around the kinks is solved for. The band
// is doubled and moved until no row outside it has crossed over.
#include "base/vector.h"
#include "problem/evaluation.h"
#include "problem/residual_sizes.h"
#include "solve/plan.h"
#include "solve/polish/multipliers.h"

typedef struct {
    const Problem *problem;
    Control *control;
    Polished point;      // a copy, until it proves better
    double *eta, *slope; // at that point
    double objective;
    double bins[RESIDUAL_BINS];
    double *linear;
    int64_t *rows, count; // of this rank's band
} Band;

static void survey_predictions(Band *band) {
    const Problem *problem = band->problem;
    LossRows rows = problem_loss_rows(problem, band->eta);
    band->objective =
        team_total(problem->team, loss_evaluate(&problem->loss, &rows, band->slope, NULL)) +
        penalty_value(&problem->penalty, band->point.z);
    residual_count_sizes(problem, band->eta, band->bins);
    team_sum(problem->team, band->bins, RESIDUAL_BINS);
}

static void survey(Band *band) {
    design_predict(&band->problem->design, band->point.z, band->eta);
    survey_predictions(band);
}

// Enough rows to hold every direction, but never so narrow that a rough z must creep.
static double first_kink_width(const Band *band, double share) {
    const Problem *problem = band->problem;

    double typical = fmin(band->objective / problem_slope_range(problem), problem->target_spread);
    return fmax(residual_quantile(problem, band->bins, share), share * typical / 4);
}

// Subgradients all sit at the edges of their boxes and would start the polish without curvature.
static void centre_duals_near_kinks(Band *band, double kink_width) {
    const Problem *problem = band->problem;
    bool any_inside = false;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        any_inside |= problem->weight[i] > 0 && band->point.dual[i] != band->slope[i];
    if (!problem_has_kinks(problem) || team_any(problem->team, any_inside))
        return;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        if (fabs(band->eta[i] - problem_kink(problem, i)) > 8 * kink_width)
            continue;
        DualBox box = problem_box(problem, i);
        band->point.dual[i] = (box.lower + box.upper) / 2;
    }
}

static void settle_rows_outside(Band *band, double width) {
    const Problem *problem = band->problem;
    band->count = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        bool inside = fabs(band->eta[i] - problem_kink(problem, i)) <= width;
        if (inside && (problem->weight[i] > 0 || isinf(width)))
            band->rows[band->count++] = i;
        if (!inside)
            band->point.dual[i] = band->slope[i];
        band->slope[i] = inside ? 0 : problem->weight[i] * band->slope[i];
    }
    vector_fill(problem->design.size, 0, band->linear);
    if (isinf(width))
        return;
    design_correlate(&problem->design, band->slope, band->linear);
    team_sum(problem->team, band->linear, problem->design.size);
}

static double *gather(const Band *band, const double *values, Arena *arena) {
    double *part = ARENA_NEW(arena, double, band->count);
    for (int64_t k = 0; part && k < band->count; k++)
        part[k] = values[band->rows[k]];
    return part;
}

static vadmm_status solve_band(Band *band, MultiplierTask task, Arena *arena, bool *converged,
                               Error *error) {
    const Problem *whole = band->problem;
    Problem part = *whole;
    part.target = gather(band, whole->target, arena);
    part.offset = whole->offset ? gather(band, whole->offset, arena) : NULL;
    part.weight = gather(band, whole->weight, arena);
    Polished point = {band->point.z, gather(band, band->point.dual, arena),
                      .steps = band->point.steps};
    design_select_rows(&whole->design, band->rows, band->count, arena, &part.design, error);
    TRY(team_check_memory(whole->team, arena, error));
    task.problem = &part;
    TRY(multipliers_solve(&task, band->control, &point, converged, error));
    for (int64_t k = 0; k < band->count; k++)
        band->point.dual[band->rows[k]] = point.dual[k];
    band->point.steps = point.steps;
    return VADMM_OK;
}

static double slack(const Band *band) {
    const Problem *problem = band->problem;
    LossRows rows = problem_loss_rows(problem, band->eta);
    return team_total(problem->team, loss_slack(&problem->loss, &rows, band->point.dual, 1));
}

static void copy_point(const Problem *problem, const Polished *from, const Polished *to) {
    vector_copy(problem->design.size, from->z, to->z);
    vector_copy(problem_rows(problem), from->dual, to->dual);
}

// One attempt with about `share` of the rows.
static vadmm_status attempt(Band *band, double share, MultiplierTask task, Polished *best,
                            bool *done, Error *error) {
    const Problem *problem = band->problem;
    double before = band->objective;
    double width = share < 0.5 ? residual_quantile(problem, band->bins, share) : INFINITY;
    task.linear = band->linear;
    task.objective = before;
    task.kink_share = fmin(0.5, 8 * (double)problem->design.size / problem->total_rows);
    task.kink_width = first_kink_width(band, task.kink_share);
    task.reach = width / 2;
    centre_duals_near_kinks(band, task.kink_width);
    settle_rows_outside(band, width);
    Arena arena = {0};
    bool converged = false;
    vadmm_status status = solve_band(band, task, &arena, &converged, error);
    arena_free(&arena);
    TRY(status);
    polish_round_intercept(problem, before, band->point.z);
    survey(band);
    converged = converged && slack(band) <= 2 * task.goal * band->objective;
    *done = converged || isinf(width) || polish_must_end(band->control, &band->point);
    bool better = band->objective <= before * (1 + 1e-12 + (converged ? 2 * task.goal : 0));
    best->pass.valid = better && best->pass.eta;
    if (better) {
        copy_point(problem, &band->point, best);
    } else if (!*done) {
        copy_point(problem, best, &band->point);
        survey(band);
    }
    return VADMM_OK;
}

static vadmm_status widen_until_done(Band *band, MultiplierTask task, Polished *best, Arena *arena,
                                     Error *error) {
    const Problem *problem = band->problem;
    int64_t size = problem->design.size;
    band->point.z = arena_copy(arena, best->z, size, sizeof(double));
    band->point.dual = arena_copy(arena, best->dual, problem_rows(problem), sizeof(double));
    band->eta = best->pass.eta ? best->pass.eta : ARENA_NEW(arena, double, problem_rows(problem));
    band->slope = ARENA_NEW(arena, double, problem_rows(problem));
    band->rows = ARENA_NEW(arena, int64_t, problem_rows(problem));
    band->linear = ARENA_NEW(arena, double, size);
    TRY(team_check_memory(problem->team, arena, error));
    (best->pass.valid ? survey_predictions : survey)(band);
    ProblemShape shape = problem_shape(problem);
    double share = plan_band_share(&shape, &problem->loss);
    for (bool done = false; !done; share *= 2)
        TRY(attempt(band, share, task, best, &done, error));
    return VADMM_OK;
}

vadmm_status polish_by_newton(const Problem *problem, Control *control, double goal, int64_t effort,
                              Polished *point, Error *error) {
    Arena arena = {0};
    Band band = {.problem = problem, .control = control, .point.steps = point->steps};
    MultiplierTask task = {.goal = goal, .effort = effort};
    vadmm_status status = widen_until_done(&band, task, point, &arena, error);
    arena_free(&arena);
    point->steps = band.point.steps;
    control->tally.polish = POLISH_NEWTON;
    return status;
}
