#include "selection/path.h"
#include "base/vector.h"
#include "selection/folds.h"

// Under a Quadratic a lambda takes about as long as refactoring after a snapshot does.
enum { SNAPSHOT_LAMBDAS = 10 };
static const double NULL_MODEL_PRECISION = 1e-15;
static const double NULL_MODEL_TOLERANCE = 1e-10;

static vadmm_status fit_free_columns(Solver *solver, Solver *inner, Arena *arena, Error *error) {
    Problem whole = solver->problem;
    whole.penalty = solver->stated;
    whole.penalty.lambda = 1;
    int64_t *columns = ARENA_NEW(arena, int64_t, whole.design.size);
    TRY(team_check_memory(whole.team, arena, error));
    int64_t count = 0;
    for (int64_t j = 0; j < whole.design.matrix.columns; j++)
        if (penalty_is_free(&whole.penalty, j))
            columns[count++] = j;
    if (count == 0)
        return VADMM_OK;
    Problem part;
    Outcome outcome = OUTCOME_CERTIFIED;
    TRY(problem_restrict(&whole, columns, count, arena, &part, error));
    TRY(solver_create(&part, solver->control, arena, inner, error));
    inner->tolerance = fmin(inner->tolerance, NULL_MODEL_TOLERANCE);
    TRY(solver_start_cold(inner, NULL_MODEL_PRECISION, error));
    solver_set_lambda(inner, 1);
    TRY(solver_solve(inner, &outcome, error));
    for (int64_t k = 0; k <= count; k++)
        solver->z[columns[k]] = inner->z[k];
    vector_copy(problem_rows(&whole), inner->dual, solver->guess);
    solver_look_for_outliers(solver);
    return VADMM_OK;
}

// The solution at an infinite lambda.
static vadmm_status start_at_null_model(Solver *solver, Error *error) {
    TRY(solver_start_cold(solver, NULL_MODEL_PRECISION, error));
    Arena arena = {0};
    Solver inner = {0};
    vadmm_status status = fit_free_columns(solver, &inner, &arena, error);
    solver_destroy(&inner);
    arena_free(&arena);
    return status;
}

static double largest_lambda(Solver *solver) {
    const Problem *problem = &solver->problem;
    int64_t size = problem->design.size;
    double *descent = solver->gradient;
    if (problem->quadratic) {
        quadratic_evaluate(problem->quadratic, solver->z, descent);
    } else {
        for (int64_t i = 0; i < problem_rows(problem); i++)
            solver->dual[i] = problem->weight[i] * solver->guess[i];
        design_correlate(&problem->design, solver->dual, descent);
    }
    team_sum(problem->team, descent, size);
    vector_scale(size, -1, descent);
    double largest = penalty_largest_lambda(&solver->stated, descent);
    // Where the gradient is zero, every lambda gives the same model.
    return largest > 0 && isfinite(largest) ? largest : 1;
}

// A quadratic penalty starts a thousand times above the lambda that halves the coefficients, and
// must end as far below it.
static double usual_ratio(const Problem *problem) {
    const Penalty *penalty = &problem->penalty;
    bool wide = (double)problem->design.matrix.columns > problem->total_rows;
    if (penalty->type == &KSUPPORT_PENALTY || penalty_is_ridge(penalty))
        return wide ? 1e-5 : 1e-7;
    return wide ? 1e-2 : 1e-3;
}

static void choose_lambdas(Job *job) {
    const FitSettings *settings = job->settings;
    if (settings->lambdas) {
        vector_copy(job->lambda_count, settings->lambdas, job->lambdas);
        return;
    }
    double ratio =
        isnan(settings->lambda_min_ratio) ? usual_ratio(&job->problem) : settings->lambda_min_ratio;
    double largest = largest_lambda(&job->solver);
    for (int64_t k = 0; k < job->lambda_count; k++)
        job->lambdas[k] =
            largest * pow(ratio, (double)k / (double)max_count(job->lambda_count - 1, 1));
    team_broadcast(job->team, job->lambdas, job->lambda_count * (int64_t)sizeof(double), TEAM_ROOT);
}

// Classes that separate at one lambda do so at every smaller one.
static vadmm_status end_stage(Job *job, Error *error) {
    if (job->stage == 0 && job->index == 0)
        return notes_refuse(&job->notes, NOTE_ENDS_PATH, &job->solver, error);
    for (int64_t k = job->index; job->stage > 0 && k < job->lambda_count; k++)
        job->held_out[(job->stage - 1) * job->lambda_count + k] = NAN;
    job->index = job->lambda_count - 1;
    return VADMM_OK;
}

static vadmm_status solve_lambda(Job *job, const Folds *folds, Error *error) {
    Solver *solver = &job->solver;
    Path *path = &job->path;
    job->control.progress.lambda_index = job->index;
    if (!job->resumed) {
        solver_set_lambda(solver, job->lambdas[job->index]);
        solver->history.check_first |= job->index == 0;
    }
    job->resumed = false;
    solver->between_snapshots = solver->problem.quadratic && job->index % SNAPSHOT_LAMBDAS != 0;
    Outcome outcome = OUTCOME_CERTIFIED;
    TRY(solver_solve(solver, &outcome, error));
    notes_take(&job->notes, solver, outcome, job->stage > 0);
    if (solver->separated)
        return end_stage(job, error);
    path->outcome = outcome > path->outcome ? outcome : path->outcome;
    if (job->stage > 0) {
        job->held_out[(job->stage - 1) * job->lambda_count + job->index] =
            folds_held_out_loss(folds, job->stage, solver->z);
        return VADMM_OK;
    }
    solver_model(solver, outcome, job->results, &path->models[path->count++], error);
    return team_agree(job->team, error);
}

// A halt that comes after the last lambda of the last stage has cut nothing short.
static bool is_cut_short(Job *job) {
    Halt halt = job->control.halt;
    if (halt != HALT_NONE)
        job->path.outcome = halt == HALT_INTERRUPT ? OUTCOME_INTERRUPTED : OUTCOME_TIME_LIMIT;
    return halt != HALT_NONE;
}

static vadmm_status run_stage(Job *job, Folds *folds, Error *error) {
    Problem view = folds_view(folds, job->stage);
    solver_use_rows(&job->solver, &view);
    job->control.progress.fold = job->stage;
    if (!job->resumed) {
        job->index = 0;
        TRY(start_at_null_model(&job->solver, error));
        if (job->stage == 0)
            choose_lambdas(job);
    }
    int64_t count = job->stage == 0 ? job->lambda_count : job->path.count;
    for (; job->index < count && (job->index == 0 || !is_cut_short(job)); job->index++)
        TRY(solve_lambda(job, folds, error));
    return VADMM_OK;
}

// A fold without any model says nothing about lambda, and is left out. Returns how many remain.
static int64_t drop_empty_folds(const Job *job, const Folds *folds) {
    double total = 0;
    int64_t filled = 0;
    for (int64_t k = 0; k < folds->count; k++) {
        if (isnan(job->held_out[k * job->lambda_count]))
            folds->share[k] = 0;
        total += folds->share[k];
        filled += folds->share[k] > 0;
    }
    vector_scale(folds->count, 1 / total, folds->share);
    return filled;
}

static void average_folds(Job *job, const Folds *folds, int64_t filled, int64_t index) {
    const double *loss = job->held_out + index;
    double mean = 0;
    double variance = 0;
    for (int64_t k = 0; k < folds->count; k++)
        if (folds->share[k] > 0)
            mean += folds->share[k] * loss[k * job->lambda_count];
    for (int64_t k = 0; k < folds->count; k++)
        if (folds->share[k] > 0)
            variance += folds->share[k] * square(loss[k * job->lambda_count] - mean);
    job->path.cv_mean[index] = mean;
    job->path.cv_error[index] = sqrt(variance / (double)(filled - 1));
}

static int64_t first_within(const Path *path, double level) {
    int64_t index = 0;
    while (index < path->count - 1 && !(path->cv_mean[index] <= level))
        index++;
    return index;
}

// Differences under the solver's own accuracy are ties, which go to the larger lambda: that keeps
// the choice the same on any number of ranks.
static vadmm_status choose_models(Job *job, const Folds *folds, Error *error) {
    Path *path = &job->path;
    int64_t filled = drop_empty_folds(job, folds);
    if (filled < 2)
        return notes_refuse(&job->notes, NOTE_ENDS_FOLD, &job->solver, error);
    double least = INFINITY;
    for (int64_t index = 0; index < path->count; index++) {
        average_folds(job, folds, filled, index);
        least = fmin(least, path->cv_mean[index]);
    }
    path->folds = folds->count;
    path->best = first_within(path, least * (1 + job->settings->tolerance));
    path->one_standard_error =
        first_within(path, path->cv_mean[path->best] + path->cv_error[path->best]);
    return VADMM_OK;
}

static vadmm_status run_stages(Job *job, Arena *arena, Error *error) {
    Folds folds;
    TRY(folds_create(&job->problem, job->settings, job->folds, arena, &folds, error));
    job->control.progress.lambda_count = job->lambda_count;
    job->control.progress.folds = job->folds;
    for (; job->stage <= job->folds; job->stage++) {
        if (job->stage > 0 && is_cut_short(job))
            break;
        if (job->stage == 0 || folds.share[job->stage - 1] > 0)
            TRY(run_stage(job, &folds, error));
    }
    job->path.best = job->path.one_standard_error = job->path.count - 1;
    if (job->folds > 0 && job->path.outcome != OUTCOME_TIME_LIMIT &&
        job->path.outcome != OUTCOME_INTERRUPTED)
        return choose_models(job, &folds, error);
    return VADMM_OK;
}

vadmm_status path_run(Job *job, Error *error) {
    Arena arena = {0};
    vadmm_status status = run_stages(job, &arena, error);
    solver_use_rows(&job->solver, &job->problem);
    arena_free(&arena);
    return status;
}
