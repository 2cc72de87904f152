#include "selection/job.h"

#include "base/vector.h"
#include "problem/create.h"

// Sizes are checked when loading, since they decide what is allocated and indexed.
static void archive_model(Job *job, Model *model, Archive *archive) {
    int64_t columns = job->problem.design.matrix.columns;
    ARCHIVE_VALUE(archive, model->outcome);
    ARCHIVE_VALUE(archive, model->lambda);
    ARCHIVE_VALUE(archive, model->objective);
    ARCHIVE_VALUE(archive, model->gap);
    ARCHIVE_VALUE(archive, model->stationarity);
    ARCHIVE_VALUE(archive, model->intercept);
    ARCHIVE_VALUE(archive, model->iterations);
    ARCHIVE_VALUE(archive, model->polish_steps);
    if (archive_has(archive, 2))
        ARCHIVE_VALUE(archive, model->exact_fit);
    ARCHIVE_VALUE(archive, model->nonzeros);
    archive->failed |=
        model->nonzeros < 0 || model->nonzeros > columns || model->outcome > OUTCOME_INTERRUPTED;
    if (archive->loading && !archive->failed) {
        model->columns = ARENA_NEW(job->results, int64_t, model->nonzeros);
        model->values = ARENA_NEW(job->results, double, model->nonzeros);
        archive->failed = !model->columns || !model->values;
    }
    if (archive->failed)
        return;
    ARCHIVE_ARRAY(archive, model->columns, model->nonzeros);
    ARCHIVE_ARRAY(archive, model->values, model->nonzeros);
    for (int64_t k = 0; archive->loading && k < model->nonzeros; k++)
        archive->failed |= model->columns[k] < 0 || model->columns[k] >= columns;
}

static void archive_tally(Tally *tally, Archive *archive) {
    ARCHIVE_VALUE(archive, tally->x_error);
    ARCHIVE_VALUE(archive, tally->z_error);
    ARCHIVE_VALUE(archive, tally->iterations);
    ARCHIVE_VALUE(archive, tally->iteration_collectives);
    ARCHIVE_VALUE(archive, tally->metric);
    ARCHIVE_VALUE(archive, tally->polish);
    archive->failed |= tally->metric == METRIC_AUTO || tally->metric > METRIC_SCALAR ||
                       tally->polish > POLISH_NEWTON;
}

static bool has_models_for_its_stage(const Job *job) {
    if (job->stage == 0)
        return job->path.count == job->index;
    return job->path.count <= job->lambda_count &&
           job->path.count >= min_count(1, job->lambda_count);
}

static void archive_job(Job *job, Archive *shared, Archive *local) {
    ARCHIVE_VALUE(shared, job->stage);
    ARCHIVE_VALUE(shared, job->index);
    ARCHIVE_VALUE(shared, job->path.count);
    ARCHIVE_VALUE(shared, job->path.outcome);
    shared->failed |= job->stage < 0 || job->stage > job->folds + 1 || job->index < 0 ||
                      job->index > job->lambda_count || job->path.outcome > OUTCOME_INTERRUPTED ||
                      !has_models_for_its_stage(job);
    ARCHIVE_ARRAY(shared, job->lambdas, job->lambda_count);
    ARCHIVE_ARRAY(shared, job->held_out, job->folds * job->lambda_count);
    for (int64_t k = 0; !shared->failed && k < job->path.count; k++)
        archive_model(job, &job->path.models[k], shared);
    archive_tally(&job->control.tally, shared);
    solve_record_archive(&job->control.record, shared);
    notes_archive(&job->notes, shared);
    solver_archive(&job->solver, shared, local);
    if (local->size > 0 || !local->loading) {
        ARCHIVE_VALUE(local, job->control.own_x_error);
        ARCHIVE_VALUE(local, job->control.iteration_bytes);
    }
}

// A snapshot from between two rounds resumes with the bits of an unbroken job, and what follows a
// stop does not. But a run that has not got past the snapshot that it began with would never get
// further.
static bool is_worth_a_snapshot(const Job *job, bool halted) {
    if (job->path.outcome == OUTCOME_ITERATION_LIMIT)
        return false;
    bool worked = job->control.tally.iterations > job->first_iterations;
    if (halted)
        return job->control.callbacks.store.resume && worked && !job->advanced;
    return job->control.halt == HALT_NONE || (!worked && job->snapshot.ranks == 0);
}

static vadmm_status save(void *context, bool halted, Error *error) {
    Job *job = context;
    Snapshot *snapshot = &job->snapshot;
    const SnapshotStore *store = &job->control.callbacks.store;
    if (!is_worth_a_snapshot(job, halted))
        return VADMM_OK;
    job->advanced = job->control.tally.iterations > job->first_iterations;
    solve_record_count(&job->control.record, job->team, true);
    archive_start_saving(&snapshot->shared);
    archive_start_saving(&snapshot->local);
    snapshot->ranks = job->team->size;
    archive_job(job, &snapshot->shared, &snapshot->local);
    if (snapshot->shared.failed || snapshot->local.failed)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory for a checkpoint; use more nodes");
    TRY(team_agree(job->team, error));
    TRY(store->offer(store->context, snapshot, false, error));
    solve_record_count(&job->control.record, job->team, false);
    return VADMM_OK;
}

static vadmm_status resume(Job *job, Snapshot *snapshot, Error *error) {
    Archive none = {0};
    bool same_ranks = snapshot->ranks == job->team->size;
    Archive *local = same_ranks ? &snapshot->local : &none;
    archive_start_loading(&snapshot->shared);
    archive_start_loading(local);
    archive_job(job, &snapshot->shared, local);
    if (snapshot->shared.failed || local->failed ||
        snapshot->shared.position != snapshot->shared.size)
        error_record(error, VADMM_ERROR_INPUT,
                     "the checkpoint does not belong to this job; remove it or name another");
    TRY(team_agree(job->team, error));
    job->resumed = true;
    job->first_iterations = job->control.tally.iterations;
    if (!same_ranks) {
        job->solver.history.continuing = false;
        job->solver.history.best_gap = INFINITY;
        job->control.record.unattributed_x_error = job->control.tally.x_error;
        solver_refresh_guess(&job->solver);
    }
    return VADMM_OK;
}

vadmm_status job_open(Job *job, const Rows *rows, const FitCallbacks *callbacks, Error *error) {
    job->control = control_start(job->team, job->settings, callbacks);
    TRY(problem_create(job->team, rows, job->settings, &job->memory, &job->problem, error));
    job->problem.stop = (StopTest){control_wants_halt, &job->control};
    job->notes = (Notes){.size = job->problem.design.size,
                         .columns = ARENA_NEW(&job->memory, uint16_t, job->problem.design.size),
                         .names = rows->names};
    job->lambdas = ARENA_NEW(&job->memory, double, job->lambda_count);
    job->held_out = ARENA_NEW(&job->memory, double, job->folds * job->lambda_count);
    job->path.models = ARENA_NEW(job->results, Model, job->lambda_count);
    job->path.cv_mean = ARENA_NEW(job->results, double, job->lambda_count);
    job->path.cv_error = ARENA_NEW(job->results, double, job->lambda_count);
    TRY(team_check_memory(job->team, job->results, error));
    TRY(solver_create(&job->problem, &job->control, &job->memory, &job->solver, error));
    const SnapshotStore *store = &job->control.callbacks.store;
    job->solver.save = store->offer ? save : NULL;
    job->solver.save_context = job;
    return store->resume ? resume(job, store->resume, error) : VADMM_OK;
}

vadmm_status job_finish(Job *job, const Rows *rows, Outcome outcome, Report *report, Error *error) {
    const SnapshotStore *store = &job->control.callbacks.store;
    bool early = outcome == OUTCOME_ITERATION_LIMIT || outcome == OUTCOME_TIME_LIMIT ||
                 outcome == OUTCOME_INTERRUPTED;
    if (early && job->snapshot.ranks > 0)
        TRY(store->offer(store->context, &job->snapshot, true, error));
    const Path *path = &job->path;
    if (path->folds > 0 && path->count > 1 && path->best == job->lambda_count - 1)
        notes_add(&job->notes, NOTE_LAST_LAMBDA);
    if (job->control.record.metric_refused)
        notes_add(&job->notes, NOTE_METRIC_REFUSED);
    *report = (Report){.classes = {job->problem.classes[0], job->problem.classes[1]},
                       .deviations = arena_copy(job->results, job->problem.deviations,
                                                rows->features.columns, sizeof(double)),
                       .note = notes_text(&job->notes, job->results)};
    return control_summarise(&job->control, &rows->features, job->results, report, error);
}

void job_free(Job *job) {
    solver_destroy(&job->solver);
    archive_free(&job->snapshot.shared);
    archive_free(&job->snapshot.local);
    arena_free(&job->memory);
}
