#include "selection/wave.h"

#include "selection/multinomial.h"
#include "solve/plan.h"

bool wave_view_has_work(const Paths *paths, const Split *split, int64_t view, int64_t end) {
    const Track *tracks = paths->tracks;
    if (view > 0 && split->share[view - 1] == 0)
        return false;
    return !tracks[view].ended &&
           tracks[view].next < (tracks[0].ended ? min_count(end, tracks[0].next) : end);
}

// The first from `view` on that has work, or -1.
static int64_t next_view(const Wave *wave, int64_t view) {
    for (; view <= wave->folds->split->folds; view += wave->view_step)
        if (wave_view_has_work(wave->paths, wave->folds->split, view, wave->end))
            return view;
    return -1;
}

bool wave_has_work(const Wave *wave) {
    return next_view(wave, wave->first_view) >= 0;
}

bool wave_shares_columns(const Folds *folds) {
    ProblemShape shape = problem_shape(folds->whole);
    return folds->split->folds > 0 && folds->split->folds <= MOST_KEPT_FOLDS && !folds->parts &&
           !folds->has_imputed && folds->whole->many.count == 0 &&
           plan_screens(&shape, &folds->whole->penalty);
}

static vadmm_status advance(const Wave *wave, int64_t view, const SharedColumns *shared,
                            bool concludes, Error *error) {
    TRY(folds_enter(wave->folds, view, error));
    if (wave->folds->whole->many.count > 0)
        return multinomial_segment(wave->folds, wave->control, wave->paths, concludes, error);
    if (concludes)
        return segment_conclude(wave->folds, wave->control, wave->paths, error);
    return segment_run(wave->folds, wave->control, wave->paths, shared, wave->end, error);
}

vadmm_status wave_conclude(const Wave *wave, Error *error) {
    return advance(wave, 0, NULL, true, error);
}

// Only then is it known which views are apart, and what columns each wants.
static vadmm_status start_views(const Wave *wave, Error *error) {
    for (int64_t view = next_view(wave, wave->first_view);
         view >= 0 && wave->control->halt == HALT_NONE;
         view = next_view(wave, view + wave->view_step)) {
        if (wave->folds->views[view].ready && track_has_started(&wave->paths->tracks[view]))
            continue;
        TRY(folds_enter(wave->folds, view, error));
        TRY(segment_start(wave->folds, wave->control, wave->paths, error));
    }
    return VADMM_OK;
}

static bool can_share(const Wave *wave, int64_t view) {
    return !wave->folds->views[view].apart && track_has_forecast(&wave->paths->tracks[view]);
}

// The view that is furthest behind, and those that can go with it.
static int64_t choose_views(const Wave *wave, int64_t views[MOST_KEPT_FOLDS + 1]) {
    const Track *tracks = wave->paths->tracks;
    int64_t count = 0;
    for (int64_t view = next_view(wave, wave->first_view); view >= 0;
         view = next_view(wave, view + wave->view_step)) {
        if (count > 0 && tracks[view].next < tracks[views[0]].next)
            count = 0;
        if (count == 0 || (tracks[view].next == tracks[views[0]].next &&
                           can_share(wave, views[0]) && can_share(wave, view)))
            views[count++] = view;
    }
    return count;
}

vadmm_status wave_step(const Wave *wave, Error *error) {
    if (!wave_shares_columns(wave->folds))
        return advance(wave, next_view(wave, wave->first_view), NULL, false, error);
    TRY(start_views(wave, error));
    int64_t views[MOST_KEPT_FOLDS + 1];
    int64_t count = wave->control->halt == HALT_NONE ? choose_views(wave, views) : 0;
    if (count > 1)
        TRY(shared_columns_unite(wave->shared, wave->folds, wave->paths->tracks, views, count,
                                 error));
    else
        shared_columns_free(wave->shared);
    const SharedColumns *shared = wave->shared->columns ? wave->shared : NULL;
    count = shared ? count : min_count(count, 1);
    for (int64_t k = 0; k < count && wave->control->halt == HALT_NONE; k++)
        if (wave_view_has_work(wave->paths, wave->folds->split, views[k], wave->end))
            TRY(advance(wave, views[k], shared, false, error));
    return VADMM_OK;
}
