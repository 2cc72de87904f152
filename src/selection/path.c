// Views advance in waves. Where the grid is open or the ranks work apart, a wave is one segment
// long; otherwise each view runs to its end.
#include "selection/path.h"

#include "base/vector.h"
#include "selection/advice.h"
#include "selection/curve.h"
#include "selection/multinomial.h"
#include "selection/replica.h"

typedef struct {
    Job *job;
    Paths *paths;
    Folds folds;
    Replica replica;
    bool apart; // each rank follows its own views, on a replica
    Arena memory;
} Schedule;

// A fold needs no model beyond the last of all rows.
static bool has_work(const Schedule *schedule, int64_t fold, int64_t end) {
    const Track *tracks = schedule->paths->tracks;
    if (fold > 0 && schedule->job->split.share[fold - 1] == 0)
        return false;
    return !tracks[fold].ended &&
           tracks[fold].next < (tracks[0].ended ? min_count(end, tracks[0].next) : end);
}

static bool any_has_work(const Schedule *schedule, int64_t end) {
    for (int64_t fold = 0; fold <= schedule->job->split.folds; fold++)
        if (has_work(schedule, fold, end))
            return true;
    return false;
}

static vadmm_status advance_view(Schedule *schedule, int64_t fold, int64_t end, bool concludes,
                                 Error *error) {
    Folds *folds = &schedule->folds;
    Control *control = &schedule->job->control;
    TRY(folds_enter(folds, fold, error));
    if (folds->whole->many.count > 0)
        return multinomial_segment(folds, control, schedule->paths, concludes, error);
    return concludes ? segment_conclude(folds, control, schedule->paths, error)
                     : segment_run(folds, control, schedule->paths, end, error);
}

static vadmm_status run_together(Schedule *schedule, int64_t end, Error *error) {
    Job *job = schedule->job;
    for (int64_t fold = 0; fold <= job->split.folds; fold++) {
        while (has_work(schedule, fold, end) && job->control.halt == HALT_NONE) {
            TRY(job_save(job, false, error));
            TRY(advance_view(schedule, fold, end, false, error));
        }
    }
    return VADMM_OK;
}

static vadmm_status run_own_views(Schedule *schedule, int64_t end, Error *error) {
    Replica *replica = &schedule->replica;
    replica->control.progress = schedule->job->control.progress;
    for (int64_t fold = 0; fold <= replica->split.folds; fold++) {
        while (replica_owns(replica, fold) && has_work(schedule, fold, end) &&
               replica->control.halt == HALT_NONE) {
            TRY(folds_enter(&replica->folds, fold, error));
            TRY(segment_run(&replica->folds, &replica->control, schedule->paths, end, error));
        }
    }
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
    int64_t length = grid->open || schedule->apart ? SEGMENT_LENGTH : grid->count;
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
    if (!has_work(schedule, 0, schedule->paths->grid.count) ||
        (track->next > 0 && track->iterations == 0))
        return VADMM_OK;
    if (schedule->apart)
        TRY(folds_open(&schedule->folds, &schedule->memory, error));
    return advance_view(schedule, 0, track->next + 1, true, error);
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
    folds_close(&schedule.folds);
    replica_close(&schedule.replica);
    arena_free(&schedule.memory);
    TRY(status);
    return choose_models(job, error);
}
