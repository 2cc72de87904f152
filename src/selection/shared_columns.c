#include "selection/shared_columns.h"

#include "selection/screening.h"
#include "solve/plan.h"

static vadmm_status copy_columns(SharedColumns *shared, Folds *folds, Error *error) {
    TRY(problem_restrict(folds->whole, shared->columns, shared->count, &shared->memory,
                         &shared->part, error));
    return folds_form_blocks(folds, &shared->part, &shared->memory, &shared->blocks, error);
}

vadmm_status shared_columns_unite(SharedColumns *shared, Folds *folds, const Track *tracks,
                                  const int64_t *views, int64_t count, Error *error) {
    const Problem *whole = folds->whole;
    arena_recycle(&shared->memory);
    bool *wanted = ARENA_NEW(&shared->memory, bool, whole->design.size);
    int64_t largest = 0;
    for (int64_t k = 0; wanted && k < count; k++) {
        const Track *track = &tracks[views[k]];
        screening_mark(whole, track, wanted);
        largest = max_count(largest, max_count(track->forecast.count, track->last.count));
    }
    shared->columns = screening_list(whole, wanted, &shared->memory, &shared->count);
    TRY(team_check_memory(whole->team, &shared->memory, error));
    ProblemShape shape = problem_shape(whole);
    if (plan_unites_columns(&shape, folds->settings, largest, shared->count))
        return copy_columns(shared, folds, error);
    shared_columns_free(shared);
    return VADMM_OK;
}

vadmm_status shared_columns_restrict(const SharedColumns *shared, const Folds *folds, Arena *arena,
                                     Problem *part, Error *error) {
    TRY(problem_restrict_like(&folds_view(folds)->problem, &shared->part, shared->columns, arena,
                              part, error));
    return shared->blocks ? folds_attach_sum(folds, shared->blocks, part, arena, error) : VADMM_OK;
}

void shared_columns_free(SharedColumns *shared) {
    arena_free(&shared->memory);
    *shared = (SharedColumns){0};
}
