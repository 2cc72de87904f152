#include "selection/job.h"

#include "base/vector.h"
#include "problem/create.h"

static int64_t work_done(const Job *job) {
    int64_t work = job->control.tally.iterations;
    for (int64_t fold = 0; fold <= job->split.folds; fold++)
        work += job->state.paths.tracks[fold].next;
    return work;
}

// A snapshot from between two rounds or segments resumes with the bits of an unbroken job, and what
// follows a stop does not. But a run that has not got past the snapshot that it began with would
// never get further.
static bool is_worth_a_snapshot(const Job *job, bool halted) {
    for (int64_t fold = 0; fold <= job->split.folds; fold++)
        if (job->state.paths.tracks[fold].outcome == OUTCOME_ITERATION_LIMIT)
            return false;
    if (job->state.final && job->path.outcome >= OUTCOME_TIME_LIMIT &&
        job->path.outcome != OUTCOME_STALLED)
        return false;
    bool worked = work_done(job) > job->first_work;
    if (halted)
        return job->control.callbacks.store.resume && worked && !job->advanced;
    return job->control.halt == HALT_NONE || (!worked && job->snapshot.ranks == 0);
}

vadmm_status job_save(Job *job, bool halted, Error *error) {
    Snapshot *snapshot = &job->snapshot;
    const SnapshotStore *store = &job->control.callbacks.store;
    if (!store->offer || !is_worth_a_snapshot(job, halted))
        return VADMM_OK;
    job->advanced = work_done(job) > job->first_work;
    solve_record_count(&job->control.record, job->team, true);
    archive_start_saving(&snapshot->shared);
    archive_start_saving(&snapshot->local);
    snapshot->ranks = job->team->size;
    snapshot_archive(&job->state, &snapshot->shared, &snapshot->local);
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
    snapshot_archive(&job->state, &snapshot->shared, local);
    if (snapshot->shared.failed || local->failed ||
        snapshot->shared.position != snapshot->shared.size || (job->state.final && !job->for_fit))
        error_record(error, VADMM_ERROR_INPUT,
                     "the checkpoint does not belong to this job; remove it or name another");
    TRY(team_agree(job->team, error));
    job->first_work = work_done(job);
    if (!same_ranks) {
        job->solver.history.continuing = false;
        job->solver.history.best_gap = INFINITY;
        job->control.record.unattributed_x_error = job->control.tally.x_error;
        if (job->problem.many.count == 0)
            solver_refresh_guess(&job->solver);
    }
    if (job->state.first_folds && job->validates)
        return split_create(&job->problem, job->rows, job->settings, false, &job->memory,
                            &job->split, error);
    return VADMM_OK;
}

static vadmm_status allocate_paths(Job *job, Error *error) {
    bool open = job->for_fit && job->follows_path && job->settings->open_grid;
    int64_t capacity = job->follows_path ? grid_capacity(job->settings, open) : 0;
    Track *tracks = ARENA_NEW(&job->memory, Track, job->split.folds + 1);
    for (int64_t fold = 1; tracks && fold <= job->split.folds; fold++)
        tracks[fold].scores = ARENA_NEW(&job->memory, Scores, capacity);
    job->path.models = ARENA_NEW(job->results, Model, capacity);
    job->path.cv_mean = ARENA_NEW(job->results, double, capacity);
    job->path.cv_error = ARENA_NEW(job->results, double, capacity);
    job->path.cv_quality = ARENA_NEW(job->results, double, capacity);
    Paths paths = {{ARENA_NEW(&job->memory, double, capacity), .open = open},
                   tracks,
                   job->path.models,
                   job->results,
                   &job->notes};
    job->state =
        (JobState){paths, capacity, job->split.folds, &job->control, .solver = &job->solver};
    TRY(team_check_memory(job->team, &job->memory, error));
    return team_check_memory(job->team, job->results, error);
}

vadmm_status job_open(Job *job, const Rows *rows, const FitCallbacks *callbacks, Error *error) {
    job->rows = rows;
    job->control = control_start(job->team, job->settings, callbacks);
    TRY(problem_create(job->team, rows, job->settings, &job->memory, &job->problem, error));
    job->problem.stop = (StopTest){control_wants_halt, &job->control};
    job->notes = notes_create(job->problem.design.size, rows->names, &job->memory);
    job->split.whole = &job->problem;
    if (job->validates)
        TRY(split_create(&job->problem, rows, job->settings, true, &job->memory, &job->split,
                         error));
    TRY(allocate_paths(job, error));
    TRY(solver_create(&job->problem, &job->control, &job->memory, &job->solver, error));
    Snapshot *snapshot = job->control.callbacks.store.resume;
    return snapshot ? resume(job, snapshot, error) : VADMM_OK;
}

vadmm_status job_finish(Job *job, Outcome outcome, Report *report, Error *error) {
    const SnapshotStore *store = &job->control.callbacks.store;
    bool early = outcome == OUTCOME_ITERATION_LIMIT || outcome == OUTCOME_TIME_LIMIT ||
                 outcome == OUTCOME_INTERRUPTED;
    if (early && job->snapshot.ranks > 0)
        TRY(store->offer(store->context, &job->snapshot, true, error));
    if (job->control.record.metric_refused)
        notes_add(&job->notes, NOTE_METRIC_REFUSED);
    solver_destroy(&job->solver); // the report need not add to the peak of memory
    const ClassList *many = &job->problem.many;
    *report = (Report){
        .classes = {job->problem.classes[0], job->problem.classes[1]},
        .many = {many->count, arena_copy(job->results, many->values, many->count, sizeof(double))},
        .note = notes_text(&job->notes, job->results)};
    if (!job->settings->omits_deviations)
        report->deviations = arena_copy(job->results, job->problem.deviations,
                                        job->rows->features.columns, sizeof(double));
    return control_summarise(&job->control, &job->rows->features, job->results, report, error);
}

void job_free(Job *job) {
    for (int64_t fold = 0; job->state.paths.tracks && fold <= job->state.folds; fold++)
        arena_free(&job->state.paths.tracks[fold].memory);
    solver_destroy(&job->solver);
    archive_free(&job->snapshot.shared);
    archive_free(&job->snapshot.local);
    arena_free(&job->memory);
}
