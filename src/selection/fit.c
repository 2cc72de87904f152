#include "selection/fit.h"

#include "base/vector.h"
#include "certificate/separation.h"
#include "selection/multinomial.h"
#include "selection/path.h"
#include "solve/solver.h"

// A cold start only has to be near; the largest lambda of a path needs its intercept exactly.
static const double START_PRECISION = 1e-3;

// NULL without a path.
static const Model *chosen_model(const Job *job) {
    const Path *path = &job->path;
    int64_t index = job->settings->selects_simplest ? path->one_standard_error : path->best;
    return job->follows_path ? &path->models[index] : NULL;
}

static double final_lambda(const Job *job) {
    return job->follows_path                       ? chosen_model(job)->lambda
           : job->settings->penalty == &NO_PENALTY ? 0
                                                   : job->settings->lambda;
}

static vadmm_status start_final_fit(Job *job, Error *error) {
    if (job->follows_path)
        solver_start_from(&job->solver, chosen_model(job));
    else
        TRY(solver_start_cold(&job->solver, START_PRECISION, error));
    solver_set_lambda(&job->solver, final_lambda(job));
    return VADMM_OK;
}

// The notes on the other models of the path do not concern this one.
static vadmm_status take_notes(Job *job, Outcome outcome, Error *error) {
    Solver *solver = &job->solver;
    const Problem *problem = &solver->problem;
    notes_forget(&job->notes, NOTE_UNBOUNDED);
    notes_forget(&job->notes, NOTE_EXACT);
    notes_take(&job->notes, solver, outcome, false);
    if (solver->separated)
        return notes_refuse(&job->notes, NOTE_ENDS_PATH, &solver->stated, error);
    bool separable = false;
    if (problem->loss.type->classifies && solver->certificate.objective < problem->least_weight)
        TRY(separation_is_complete(problem, solver->z, solver->marks, &separable, error));
    if (separable)
        notes_add_marked(&job->notes, NOTE_MANY_MODELS, solver->marks, MARK_SEPARATES);
    return VADMM_OK;
}

// Why the final fit can have no bound, or NULL.
static const char *obstacle_to_bound(const FitSettings *settings) {
    if (!penalty_is_convex(settings->penalty))
        return "it needs a convex penalty";
    return settings->dual_step != 1 ? "it needs a dual step of 1" : NULL;
}

static vadmm_status save(void *job, bool halted, Error *error) {
    return job_save(job, halted, error);
}

static vadmm_status fit_one_vector(Job *job, Fit *fit, Error *error) {
    if (!job->state.final)
        TRY(start_final_fit(job, error));
    job->state.final = true;
    job->solver.save = save;
    job->solver.save_context = job;
    const char *obstacle = obstacle_to_bound(job->settings);
    job->solver.keeps_bound = !obstacle;
    job->control.record.bound.absence =
        obstacle ? obstacle : "no ADMM iteration ran for this model";
    Outcome outcome = OUTCOME_CERTIFIED;
    job->solver.lone_fit = true;
    TRY(solver_solve(&job->solver, &outcome, error));
    TRY(take_notes(job, outcome, error));
    solver_model(&job->solver, outcome, job->results, &fit->model, error);
    fit->dual =
        arena_copy(job->results, job->solver.dual, problem_rows(&job->problem), sizeof(double));
    return VADMM_OK;
}

static vadmm_status fit_classes(Job *job, Fit *fit, Error *error) {
    const Problem *problem = &job->problem;
    MultinomialFit work = {problem, final_lambda(job), chosen_model(job),
                           .begun = job->state.final};
    work.dual = ARENA_NEW(job->results, double, problem_rows(problem) * problem->many.count);
    TRY(team_check_memory(job->team, job->results, error));
    job->control.record.bound.absence = "it is not evaluated for the multinomial loss";
    while (!work.finished) {
        TRY(job_save(job, false, error));
        TRY(multinomial_fit(&work, &job->control, &job->state.paths, error));
        job->state.final = true;
    }
    *fit = (Fit){work.model, .dual = work.dual};
    return job->control.halt != HALT_NONE ? job_save(job, true, error) : VADMM_OK;
}

static vadmm_status run_fit(Job *job, const Rows *rows, const FitCallbacks *callbacks, Fit *fit,
                            Report *report, Error *error) {
    TRY(job_open(job, rows, callbacks, error));
    if (job->follows_path)
        TRY(path_run(job, error));
    job->control.progress = (Progress){.lambda_count = 1};
    *fit = (Fit){0};
    TRY((job->problem.many.count > 0 ? fit_classes : fit_one_vector)(job, fit, error));
    // A lambda from an unfinished cross-validation is not the one that was asked for.
    if (job->path.outcome > fit->model.outcome && job->path.outcome != OUTCOME_RESIDUALS_MET)
        fit->model.outcome = job->path.outcome;
    if (job->follows_path)
        fit->selection = arena_copy(job->results, &job->path, 1, sizeof(Path));
    return job_finish(job, fit->model.outcome, report, error);
}

vadmm_status fit_model(Team *team, const Rows *rows, const FitSettings *settings,
                       const FitCallbacks *callbacks, Arena *arena, Fit *fit, Report *report,
                       Error *error) {
    bool chooses = isnan(settings->lambda) && settings->penalty != &NO_PENALTY;
    Job job = {team, settings, chooses, chooses, true, .results = arena};
    team_defer(team);
    run_fit(&job, rows, callbacks, fit, report, error);
    job_free(&job);
    return team_end_deferring(team, error);
}

static vadmm_status run_path(Job *job, const Rows *rows, const FitCallbacks *callbacks,
                             Report *report, Error *error) {
    TRY(job_open(job, rows, callbacks, error));
    TRY(path_run(job, error));
    return job_finish(job, job->path.outcome, report, error);
}

vadmm_status fit_path(Team *team, const Rows *rows, const FitSettings *settings,
                      const FitCallbacks *callbacks, Arena *arena, Path *path, Report *report,
                      Error *error) {
    Job job = {team,  settings,        true, settings->folds > 0 || rows->fold_labels,
               false, .results = arena};
    team_defer(team);
    run_path(&job, rows, callbacks, report, error);
    *path = job.path;
    job_free(&job);
    return team_end_deferring(team, error);
}
