#include "selection/fit.h"

#include "base/vector.h"
#include "selection/job.h"

enum { USUAL_FOLDS = 5 };
// A cold start only has to be near; the largest lambda of a path needs its intercept exactly.
static const double START_PRECISION = 1e-3;

static void start_from_model(Solver *solver, const Model *model) {
    const Design *design = &solver->problem.design;
    int64_t last = design->size - 1;
    vector_fill(design->size, 0, solver->z);
    for (int64_t k = 0; k < model->nonzeros; k++)
        solver->z[model->columns[k]] = model->values[k] / design->scale[model->columns[k]];
    solver->z[last] = model->intercept - problem_intercept(&solver->problem, solver->z);
    solver->has_gradient = false;
    solver_refresh_guess(solver);
}

static vadmm_status start_final_fit(Job *job, Error *error) {
    Solver *solver = &job->solver;
    double lambda = job->settings->penalty == &NO_PENALTY ? 0 : job->settings->lambda;
    if (job->lambda_count > 0) {
        const Model *chosen = &job->path.models[job->path.best];
        lambda = chosen->lambda;
        start_from_model(solver, chosen);
    } else {
        TRY(solver_start_cold(solver, START_PRECISION, error));
    }
    solver_set_lambda(solver, lambda);
    return VADMM_OK;
}

static const char *remark_on_path(const Path *path) {
    if (path->folds > 0 && path->count > 1 && path->best == path->count - 1)
        return "the best lambda is the smallest that was tried, so a smaller one may be better "
               "still";
    return NULL;
}

static const char *remark_on_fit(const Job *job) {
    const Certificate *certificate = &job->solver.certificate;
    if (job->problem.loss.type->classifies && certificate->objective <= certificate->floor)
        return "the classes are separable without any penalty, so many models fit them perfectly "
               "and this is only one; a penalty would choose among them";
    return remark_on_path(&job->path);
}

// Why the final fit can have no bound, or NULL.
static const char *obstacle_to_bound(const FitSettings *settings) {
    if (!penalty_is_convex(settings->penalty))
        return "it needs a convex penalty";
    return settings->dual_step != 1 ? "it needs a dual step of 1" : NULL;
}

static vadmm_status run_fit(Job *job, const Rows *rows, const Monitor *monitor, Fit *fit,
                            Report *report, Error *error) {
    TRY(job_open(job, rows, monitor, error));
    if (job->lambda_count > 0)
        TRY(job_run_path(job, error));
    job->watch.progress = (Progress){.lambda_count = 1};
    if (!job->resumed)
        TRY(start_final_fit(job, error));
    const char *obstacle = obstacle_to_bound(job->settings);
    job->solver.keeps_bound = !obstacle;
    job->watch.record.bound.absence = obstacle ? obstacle : "no ADMM iteration ran for this model";
    Outcome outcome = OUTCOME_CERTIFIED;
    TRY(solver_solve(&job->solver, &outcome, error));
    // A lambda from an unfinished cross-validation is not the one that was asked for.
    if (job->path.outcome > outcome && job->path.outcome != OUTCOME_RESIDUALS_MET)
        outcome = job->path.outcome;
    *fit = (Fit){0};
    solver_model(&job->solver, outcome, job->results, &fit->model, error);
    fit->dual = arena_copy(job->results, job->solver.dual, rows->features.rows, sizeof(double));
    if (job->lambda_count > 0)
        fit->selection = arena_copy(job->results, &job->path, 1, sizeof(Path));
    TRY(job_finish(job, rows, outcome, report, error));
    report->note = remark_on_fit(job);
    return VADMM_OK;
}

vadmm_status fit_model(Team *team, const Rows *rows, const FitSettings *settings,
                       const Monitor *monitor, Arena *arena, Fit *fit, Report *report,
                       Error *error) {
    Job job = {.team = team, .settings = settings, .results = arena};
    if (isnan(settings->lambda) && settings->penalty != &NO_PENALTY) {
        int64_t total_rows = (int64_t)team_total(team, (double)rows->features.rows);
        job.lambda_count = settings->lambda_count;
        job.folds = settings->folds > 0 ? settings->folds
                                        : max_count(2, min_count(USUAL_FOLDS, total_rows));
    }
    vadmm_status status = run_fit(&job, rows, monitor, fit, report, error);
    job_free(&job);
    return status;
}

static vadmm_status run_path(Job *job, const Rows *rows, const Monitor *monitor, Report *report,
                             Error *error) {
    TRY(job_open(job, rows, monitor, error));
    TRY(job_run_path(job, error));
    TRY(job_finish(job, rows, job->path.outcome, report, error));
    report->note = remark_on_path(&job->path);
    return VADMM_OK;
}

vadmm_status fit_path(Team *team, const Rows *rows, const FitSettings *settings,
                      const Monitor *monitor, Arena *arena, Path *path, Report *report,
                      Error *error) {
    Job job = {.team = team,
               .settings = settings,
               .results = arena,
               .lambda_count = settings->lambda_count,
               .folds = settings->folds};
    vadmm_status status = run_path(&job, rows, monitor, report, error);
    *path = job.path;
    job_free(&job);
    return status;
}
