// A Solver's memory, its starting points, and its state as a model or a snapshot.
#include "solve/state.h"
#include "base/vector.h"
#include "problem/evaluation.h"
#include "problem/intercept.h"

vadmm_status solver_create(const Problem *problem, Control *control, Arena *arena, Solver *solver,
                           Error *error) {
    int64_t size = problem->design.size;
    *solver = (Solver){.problem = *problem,
                       .stated = problem->penalty,
                       .control = control,
                       .tolerance = control->settings->tolerance};
    double **vectors[] = {&solver->z, &solver->x, &solver->y, &solver->gradient, &solver->best_z};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, size);
    solver->guess = ARENA_NEW(arena, double, problem_rows(problem));
    solver->best_guess = ARENA_NEW(arena, double, problem_rows(problem));
    solver->eta = ARENA_NEW(arena, double, problem_rows(problem));
    solver->dual = ARENA_NEW(arena, double, problem_rows(problem));
    solver->marks = ARENA_NEW(arena, ColumnMarks, size);
    solver->certificate.winsorised.clip = INFINITY;
    working_set_allocate(&solver->working, problem, arena);
    if (!penalty_is_convex(problem->penalty.type)) {
        Penalty *penalty = &solver->problem.penalty;
        solver->tangent = arena_copy(arena, penalty->factor, size, sizeof(double));
        penalty->type = &L1_PENALTY;
        penalty->factor = solver->tangent;
        if (solver->tangent)
            penalty_prepare(penalty, arena, error);
    }
    return team_check_memory(problem->team, arena, error);
}

void solver_destroy(Solver *solver) {
    arena_free(&solver->kept_memory);
    arena_free(&solver->running_memory);
    arena_free(&solver->round_memory);
    orthant_memory_free(&solver->orthants);
    solver->kept = NULL;
    solver->last_part = NULL;
    arena_free(&solver->span_memory);
    solver->span.whole = NULL;
}

void solver_start_from(Solver *solver, const Model *model) {
    const Design *design = &solver->problem.design;
    vector_fill(design->size, 0, solver->z);
    for (int64_t k = 0; k < model->nonzeros; k++)
        solver->z[model->columns[k]] = model->values[k] / design->scale[model->columns[k]];
    solver->z[design->size - 1] = model->intercept - problem_intercept(&solver->problem, solver->z);
    solver->has_gradient = false;
    solver_refresh_guess(solver);
    solver_look_for_outliers(solver);
}

void solver_look_for_outliers(Solver *solver) {
    const Problem *problem = &solver->problem;
    solver->certificate.winsorised = (Winsorised){.clip = INFINITY};
    if (!problem_has_linear_tails(problem))
        return;
    double loss = evaluate_mean_loss(problem, solver->z, solver->eta, solver->dual);
    vector_add(problem_rows(problem), -1, problem->target, solver->eta);
    solver->certificate.winsorised.clip = outliers_winsorise(problem, solver->eta, loss, 0).clip;
}

// Bounds may keep coefficients from zero. To the intercept, their predictions are an offset.
static vadmm_status move_to_rest(Solver *solver, Problem *problem, Error *error) {
    for (int64_t j = 0; j < problem->design.size; j++)
        solver->z[j] = penalty_confine(&problem->penalty, j, 0);
    design_predict(&problem->design, solver->z, solver->eta);
    if (problem->offset)
        vector_add(problem_rows(problem), 1, problem->offset, solver->eta);
    problem->offset = solver->eta;
    if (team_any(problem->team, !vector_is_finite(problem_rows(problem), solver->eta)))
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "within --lower and --upper the predictions leave the range of double "
                    "precision; move the bounds nearer to zero");
    return VADMM_OK;
}

vadmm_status solver_start_cold(Solver *solver, double precision, Error *error) {
    int64_t size = solver->problem.design.size;
    vector_fill(size, 0, solver->z);
    solver->has_gradient = false;
    Problem at_rest = solver->problem;
    if (at_rest.penalty.lower)
        TRY(move_to_rest(solver, &at_rest, error));
    TRY(intercept_fit(&at_rest, precision, &solver->z[size - 1], solver->guess, error));
    solver_look_for_outliers(solver);
    return VADMM_OK;
}

void solver_refresh_guess(Solver *solver) {
    evaluate_mean_loss(&solver->problem, solver->z, solver->dual, solver->guess);
}

bool solver_spans_rows(const Solver *solver) {
    ProblemShape shape = problem_shape(&solver->problem);
    return plan_spans_rows(&shape, &solver->problem, solver->history.attempts.failures);
}

WorkingSetPlan solver_working_set_plan(const Solver *solver) {
    ProblemShape shape = problem_shape(&solver->problem);
    WorkingSetPlan plan = plan_working_set(&shape, &solver->problem, solver->working.support,
                                           solver->history.attempts.rounds);
    plan.used = plan.used && !solver->keeps_columns && !solver_spans_rows(solver);
    return plan;
}

void solver_set_lambda(Solver *solver, double lambda) {
    Problem *problem = &solver->problem;
    problem->penalty.lambda = solver->stated.lambda = lambda;
    if (solver->tangent)
        penalty_tangent_factors(&solver->stated, solver->z, solver->tangent);
    memset(solver->working.member, 0, (size_t)problem->design.size * sizeof(bool));
    // A working set is chosen from a gradient, and a constant target leaves nothing to solve.
    bool check = (solver_working_set_plan(solver).used && !solver->has_gradient) ||
                 problem->target_spread == 0;
    solver->history = (History){.best_gap = INFINITY, .check_first = check};
}

vadmm_status solver_model(const Solver *solver, Outcome outcome, Arena *arena, Model *model,
                          Error *error) {
    const Design *design = &solver->problem.design;
    const Certificate *certificate = &solver->certificate;
    *model = (Model){
        .outcome = outcome,
        .lambda = solver->stated.lambda,
        .objective = certificate->loss + penalty_value(&solver->stated, solver->z),
        .gap = solver->tangent ? NAN : certificate->gap,
        .stationarity = solver->tangent ? certificate->gap : NAN,
        .exact_fit = solver_is_exact_fit(solver),
        .intercept = problem_intercept(&solver->problem, solver->z),
        .iterations = solver->history.attempts.iterations,
        .polish_steps = solver->history.polish_steps,
    };
    int64_t most = 0;
    for (int64_t j = 0; j < design->matrix.columns; j++)
        most += solver->z[j] != 0;
    model->columns = ARENA_NEW(arena, int64_t, most);
    model->values = ARENA_NEW(arena, double, most);
    TRY(arena_status(arena, error));
    bool in_range = isfinite(model->objective) && isfinite(model->intercept);
    for (int64_t j = 0; j < design->matrix.columns; j++) {
        if (solver->z[j] == 0 || design->scale[j] == 0)
            continue;
        double value = solver->z[j] * design->scale[j];
        in_range =
            in_range && isfinite(value) &&
            fabs(value / design->scale[j] - solver->z[j]) <= 1e-17 * solver->problem.target_spread;
        model->columns[model->nonzeros] = j;
        model->values[model->nonzeros++] = value;
    }
    if (!in_range)
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "the model does not fit in double precision; rescale the columns and the "
                    "target to sizes nearer 1");
    return VADMM_OK;
}

static void archive_history(History *history, Archive *archive) {
    archive_count(archive, &history->attempts.rounds);
    archive_count(archive, &history->attempts.iterations);
    archive_count(archive, &history->polish_steps);
    archive_count(archive, &history->attempts.misses);
    archive_count(archive, &history->attempts.failures);
    archive_count(archive, &history->attempts.idle);
    ARCHIVE_VALUE(archive, history->best_gap);
    ARCHIVE_VALUE(archive, history->rho);
    archive_flag(archive, &history->continuing);
    archive_flag(archive, &history->check_first);
    if (!archive_has(archive, 2))
        return;
    archive_count(archive, &history->widenings);
    archive_flag(archive, &history->attempts.cut_short);
}

// What the next round reads of it.
static void archive_certificate(Certificate *certificate, Archive *archive) {
    ARCHIVE_VALUE(archive, certificate->objective);
    ARCHIVE_VALUE(archive, certificate->gap);
    if (archive_has(archive, 2)) {
        ARCHIVE_VALUE(archive, certificate->winsorised);
        ARCHIVE_VALUE(archive, certificate->robust_objective);
        ARCHIVE_VALUE(archive, certificate->robust_gap);
    } else {
        certificate->robust_objective = certificate->objective;
        certificate->robust_gap = certificate->gap;
    }
}

void solver_archive(Solver *solver, Archive *shared, Archive *local) {
    int64_t size = solver->problem.design.size;
    archive_history(&solver->history, shared);
    ARCHIVE_VALUE(shared, solver->stated.lambda);
    solver->problem.penalty.lambda = solver->stated.lambda;
    archive_certificate(&solver->certificate, shared);
    archive_flag(shared, &solver->has_gradient);
    ARCHIVE_ARRAY(shared, solver->z, size);
    ARCHIVE_ARRAY(shared, solver->gradient, size);
    for (int64_t j = 0; j < size; j++)
        archive_flag(shared, &solver->working.member[j]);
    if (solver->tangent)
        ARCHIVE_ARRAY(shared, solver->tangent, size);
    bool has_best = isfinite(solver->history.best_gap);
    if (has_best)
        ARCHIVE_ARRAY(shared, solver->best_z, size);
    if (local->loading && local->size == 0)
        return;
    if (has_best)
        ARCHIVE_ARRAY(local, solver->best_guess, problem_rows(&solver->problem));
    ARCHIVE_ARRAY(local, solver->guess, problem_rows(&solver->problem));
    if (solver->history.continuing) {
        ARCHIVE_ARRAY(local, solver->x, size);
        ARCHIVE_ARRAY(local, solver->y, size);
    }
}
