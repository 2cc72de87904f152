// Views advance in waves. Where the grid is open, the ranks work apart or the views share columns,
// a wave is one segment long; otherwise each view runs to its end.
#include "selection/path.h"

#include "base/vector.h"
#include "selection/advice.h"
#include "selection/curve.h"
#include "selection/replica.h"
#include "selection/wave.h"

typedef struct {
    Job *job;
    Paths *paths;
    Folds folds;
    Replica replica;
    bool apart; // each rank follows its own views, on a replica
    SharedColumns shared;
    Arena memory;
} Schedule;

static bool any_has_work(const Schedule *schedule, int64_t end) {
    for (int64_t view = 0; view <= schedule->job->split.folds; view++)
        if (wave_view_has_work(schedule->paths, &schedule->job->split, view, end))
            return true;
    return false;
}

static vadmm_status run_together(Schedule *schedule, int64_t end, Error *error) {
    Wave wave = {&schedule->folds, &schedule->job->control, schedule->paths, 0, 1, end,
                 &schedule->shared};
    while (wave_has_work(&wave) && wave.control->halt == HALT_NONE) {
        TRY(job_save(schedule->job, false, error));
        TRY(wave_step(&wave, error));
    }
    return VADMM_OK;
}

static vadmm_status run_own_views(Schedule *schedule, int64_t end, Error *error) {
    Replica *replica = &schedule->replica;
    const Team *team = schedule->job->team;
    Wave wave = {&replica->folds,  &replica->control, schedule->paths, team->rank, team->size, end,
                 &schedule->shared};
    replica->control.progress = schedule->job->control.progress;
    while (wave_has_work(&wave) && wave.control->halt == HALT_NONE)
        TRY(wave_step(&wave, error));
    return VADMM_OK;
}

static vadmm_status run_apart(Schedule *schedule, int64_t end, Error *error) {
    int64_t known_models = schedule->paths->tracks[0].next;
    TRY(job_save(schedule->job, false, error));
    run_own_views(schedule, end, error);
    TRY(replica_share(&schedule->replica, schedule->paths, known_models, error));
    control_halts(&schedule->job->control);
    return VADMM_OK;
}

// The grid is closed at a wave that every view has finished.
static vadmm_status consider_closing(Schedule *schedule, int64_t end, Error *error) {
    Job *job = schedule->job;
    Paths *paths = schedule->paths;
    for (int64_t fold = 0; fold <= job->split.folds; fold++)
        if (paths->tracks[fold].next > end)
            return VADMM_OK;
    folds_leave(&schedule->folds);
    Outlook outlook = paths->tracks[0].ended ? OUTLOOK_DONE
                                             : curve_outlook(paths, &job->split, end, &job->solver);
    if (outlook == OUTLOOK_DONE)
        paths->grid = (Grid){paths->grid.lambdas, .count = end};
    else if (outlook == OUTLOOK_EXACT)
        grid_hasten(&paths->grid, end);
    return team_agree(job->team, error);
}

static vadmm_status run_waves(Schedule *schedule, Error *error) {
    Job *job = schedule->job;
    const Grid *grid = &schedule->paths->grid;
    bool in_step = grid->open || schedule->apart || wave_shares_columns(&schedule->folds);
    int64_t length = in_step ? SEGMENT_LENGTH : grid->count;
    for (int64_t end = 0; end < grid->count && job->control.halt == HALT_NONE;) {
        end = min_count(end + length, grid->count);
        job->control.progress.lambda_count =
            grid->open ? max_count(end, job->settings->lambda_count) : grid->count;
        if (any_has_work(schedule, end))
            TRY((schedule->apart ? run_apart : run_together)(schedule, end, error));
        if (grid->open && !any_has_work(schedule, end))
            TRY(consider_closing(schedule, end, error));
    }
    return VADMM_OK;
}

static vadmm_status open_views(Schedule *schedule, Error *error) {
    Job *job = schedule->job;
    ProblemShape shape = problem_shape(&job->problem);
    schedule->folds = (Folds){&job->problem, job->rows, job->settings, &job->split,
                              .learns = !job->state.first_folds};
    schedule->apart = plan_replicates(&shape, job->settings, job->team->size, job->split.folds) &&
                      !job->state.first_folds && !team_any(job->team, job->rows->imputed_count > 0);
    if (schedule->apart)
        return replica_open(&schedule->replica, &schedule->folds, &job->control, error);
    return folds_open(&schedule->folds, &schedule->memory, error);
}

// The lambda that a stop has cut short is the path's last model, with whatever gap it has.
static vadmm_status conclude_after_stop(Schedule *schedule, Error *error) {
    Job *job = schedule->job;
    const Track *track = &schedule->paths->tracks[0];
    TRY(job_save(job, true, error));
    if (!wave_view_has_work(schedule->paths, &job->split, 0, schedule->paths->grid.count) ||
        (track->next > 0 && track->iterations == 0))
        return VADMM_OK;
    if (schedule->apart)
        TRY(folds_open(&schedule->folds, &schedule->memory, error));
    return wave_conclude(&(Wave){&schedule->folds, &job->control, .paths = schedule->paths}, error);
}

// A halt that comes after the last lambda of the last view has cut nothing short.
static vadmm_status follow_views(Schedule *schedule, Error *error) {
    Job *job = schedule->job;
    Paths *paths = schedule->paths;
    job->control.progress.folds = job->split.folds;
    if (paths->grid.count == 0)
        TRY(grid_choose(&paths->grid, &job->solver, job->for_fit, error));
    if (job->state.final || !any_has_work(schedule, paths->grid.count))
        return VADMM_OK;
    TRY(job_save(job, false, error));
    TRY(open_views(schedule, error));
    TRY(run_waves(schedule, error));
    if (!any_has_work(schedule, paths->grid.count))
        return VADMM_OK;
    job->path.outcome =
        job->control.halt == HALT_INTERRUPT ? OUTCOME_INTERRUPTED : OUTCOME_TIME_LIMIT;
    return conclude_after_stop(schedule, error);
}

static vadmm_status choose_models(Job *job, Error *error) {
    const Paths *paths = &job->state.paths;
    Path *path = &job->path;
    bool cut_short = path->outcome != OUTCOME_CERTIFIED;
    path->count = paths->tracks[0].next;
    if (path->count == 0)
        return notes_refuse(&job->notes, NOTE_ENDS_PATH, &job->problem.penalty, error);
    for (int64_t fold = 0; !cut_short && fold <= job->split.folds; fold++)
        if (paths->tracks[fold].outcome > path->outcome)
            path->outcome = paths->tracks[fold].outcome;
    path->best = path->one_standard_error = path->count - 1;
    if (job->validates && !cut_short)
        TRY(curve_choose(paths, &job->split, job->settings, path, error));
    advice_on_path(&job->problem, job->rows, job->settings, path, job->state.capacity, &job->notes);
    return VADMM_OK;
}

vadmm_status path_run(Job *job, Error *error) {
    Schedule schedule = {.job = job, .paths = &job->state.paths};
    vadmm_status status = follow_views(&schedule, error);
    shared_columns_free(&schedule.shared);
    folds_close(&schedule.folds);
    replica_close(&schedule.replica);
    arena_free(&schedule.memory);
    TRY(status);
    return choose_models(job, error);
}
