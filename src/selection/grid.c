#include "selection/grid.h"

#include "base/vector.h"
#include "problem/quadratic.h"
#include "selection/null_model.h"
#include "solve/multinomial/solver.h"

// penalty_largest_lambda is this far above the lambda at which a quadratic term halves a
// coefficient.
static const double ABOVE_HALVING = 1e3;

static void find_descent(Solver *solver, double *descent) {
    const Problem *problem = &solver->problem;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        solver->dual[i] = -problem->weight[i] * solver->guess[i];
    design_correlate(&problem->design, solver->dual, descent);
    team_sum(problem->team, descent, problem->design.size);
}

// Where the loss has linear tails, its mean has a curvature of the range of its slopes times the
// density of the residuals at zero. So a quadratic penalty must follow the target's units.
static double null_curvature(const Problem *problem) {
    if (!problem_has_linear_tails(problem) || problem->target_spread == 0)
        return problem->typical_curvature;
    double size =
        problem->typical_deviation > 0 ? problem->typical_deviation : problem->target_spread;
    return fmin(problem->loss.type->max_curvature, 0.27 * problem_slope_range(problem) / size);
}

typedef struct {
    double zeroing; // the least lambda at which all coefficients are zero
    double halving; // that at which the quadratic term halves the least penalised one
} Landmarks;        // each INFINITY where the penalty has no such term

static Landmarks find_landmarks(const Problem *problem, Penalty penalty, const double *descent) {
    bool mixed = penalty.type == &ELASTIC_NET_PENALTY && penalty.l1_ratio < 1;
    bool quadratic = penalty.type == &KSUPPORT_PENALTY || penalty_is_ridge(&penalty);
    double share = mixed ? 1 - penalty.l1_ratio : 1;
    Landmarks found = {quadratic ? INFINITY : penalty_largest_lambda(&penalty, descent), INFINITY};
    penalty.l1_ratio = 0;
    if (mixed || quadratic)
        found.halving = penalty_largest_lambda(&penalty, descent) / ABOVE_HALVING / share *
                        null_curvature(problem);
    return found;
}

static vadmm_status survey_one_vector(Solver *solver, Landmarks *marks, Error *error) {
    TRY(null_model_start(solver, error));
    TRY(null_model_fit_free_columns(solver, error));
    find_descent(solver, solver->gradient);
    *marks = find_landmarks(&solver->problem, solver->stated, solver->gradient);
    return VADMM_OK;
}

// Under a vast lambda only the free columns are fitted.
static vadmm_status survey_classes(const Solver *solver, Arena *arena, Landmarks *marks,
                                   Error *error) {
    ClassSolver null;
    TRY(class_solver_create(&solver->problem, 1e50, solver->control, arena, &null, error));
    softmax_start_null(&null.model);
    softmax_evaluate(&null.model);
    while (softmax_has_free_columns(&null.model) && !null.finished)
        TRY(class_solver_run(&null, error));
    *marks = find_landmarks(&solver->problem, null.model.penalty, null.model.gradient);
    return VADMM_OK;
}

// A grid starts where the model is null, or shrunk a thousandfold, and a quadratic penalty ends far
// below its halving. The elastic net of a path keeps the lasso's ratio; where it would then end
// above its halving, it starts lower.
static void choose_ends(const Problem *problem, Landmarks marks, bool for_fit, double *first,
                        double *ratio) {
    bool wide = (double)problem->design.matrix.columns > problem->total_rows;
    double usual = wide ? 1e-2 : 1e-3;
    double last = marks.halving * (wide ? 1e-2 : 1e-4);
    const double clearance = 1 + 1e-12; // keeps rounding from letting a column in at the start
    *first = fmin(clearance * marks.zeroing, ABOVE_HALVING * marks.halving);
    if (isinf(marks.zeroing))
        usual = wide ? 1e-5 : 1e-7;
    else if (for_fit)
        usual = fmin(usual, 10 * last / *first);
    else if (isnan(*ratio) && marks.zeroing * 1e-3 > marks.halving)
        *first = 30 * marks.halving;
    *ratio = isnan(*ratio) ? usual : *ratio;
    // Where the gradient is zero, every lambda gives the same model.
    if (!(*first > 0 && isfinite(*first)))
        *first = 1;
    if (!(*ratio > 0))
        *ratio = 1e-3;
}

vadmm_status grid_choose(Grid *grid, Solver *solver, bool for_fit, Error *error) {
    const FitSettings *settings = solver->control->settings;
    grid->count = grid_capacity(settings, grid->open);
    grid->firm = settings->lambda_count;
    if (settings->lambdas) {
        vector_copy(grid->count, settings->lambdas, grid->lambdas);
        return VADMM_OK;
    }
    Landmarks marks = {0};
    Arena arena = {0};
    vadmm_status status = solver->problem.many.count > 0
                              ? survey_classes(solver, &arena, &marks, error)
                              : survey_one_vector(solver, &marks, error);
    arena_free(&arena);
    TRY(status);
    double first = 1;
    double ratio = settings->lambda_min_ratio;
    choose_ends(&solver->problem, marks, for_fit, &first, &ratio);
    for (int64_t k = 0; k < grid->count; k++)
        grid->lambdas[k] =
            first * pow(ratio, (double)k / (double)max_count(settings->lambda_count - 1, 1));
    team_broadcast(solver->problem.team, grid->lambdas, grid->count * (int64_t)sizeof(double),
                   TEAM_ROOT);
    return VADMM_OK;
}

void grid_hasten(Grid *grid, int64_t first) {
    double step = square(square(square(grid->lambdas[1] / grid->lambdas[0])));
    for (int64_t k = first; k < grid->count; k++)
        grid->lambdas[k] = grid->lambdas[k - 1] * step;
    grid->firm = min_count(grid->firm, first);
}
