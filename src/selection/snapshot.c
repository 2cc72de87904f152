#include "selection/snapshot.h"

#include "base/vector.h"

// Sizes are checked when loading, since they decide what is allocated and indexed.
void snapshot_archive_model(Model *model, int64_t columns, Arena *arena, Archive *archive) {
    ARCHIVE_VALUE(archive, model->outcome);
    ARCHIVE_VALUE(archive, model->lambda);
    ARCHIVE_VALUE(archive, model->objective);
    ARCHIVE_VALUE(archive, model->gap);
    ARCHIVE_VALUE(archive, model->stationarity);
    ARCHIVE_VALUE(archive, model->intercept);
    ARCHIVE_VALUE(archive, model->iterations);
    ARCHIVE_VALUE(archive, model->polish_steps);
    if (archive_has(archive, 2))
        archive_flag(archive, &model->exact_fit);
    ARCHIVE_VALUE(archive, model->nonzeros);
    archive->failed |=
        model->nonzeros < 0 || model->nonzeros > columns || model->outcome > OUTCOME_INTERRUPTED;
    if (archive->loading && !archive->failed) {
        model->columns = ARENA_NEW(arena, int64_t, model->nonzeros);
        model->values = ARENA_NEW(arena, double, model->nonzeros);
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
    archive_count(archive, &tally->iterations);
    ARCHIVE_VALUE(archive, tally->iteration_collectives);
    ARCHIVE_VALUE(archive, tally->metric);
    ARCHIVE_VALUE(archive, tally->polish);
    archive->failed |= tally->metric == METRIC_AUTO || tally->metric > METRIC_SCALAR ||
                       tally->polish > POLISH_ORTHANT;
}

static void archive_models(const JobState *state, int64_t count, Archive *shared) {
    const Problem *problem = &state->solver->problem;
    int64_t columns = problem->design.matrix.columns * class_list_vectors(&problem->many);
    for (Model *model = state->paths.models; !shared->failed && count-- > 0; model++) {
        snapshot_archive_model(model, columns, state->paths.results, shared);
        if (problem->many.count == 0)
            continue;
        model->classes = problem->many.count;
        if (shared->loading)
            model->intercepts = ARENA_NEW(state->paths.results, double, model->classes);
        shared->failed |= !model->intercepts;
        if (!shared->failed)
            ARCHIVE_ARRAY(shared, model->intercepts, model->classes);
    }
}

static void archive_present_format(JobState *state, Archive *shared, Archive *local) {
    Paths *paths = &state->paths;
    Grid *grid = &paths->grid;
    archive_flag(shared, &state->final);
    archive_flag(shared, &state->first_folds);
    bool may_be_open = grid->open;
    archive_flag(shared, &grid->open);
    ARCHIVE_VALUE(shared, grid->count);
    ARCHIVE_VALUE(shared, grid->firm);
    shared->failed |= grid->count < min_count(1, state->capacity) ||
                      grid->count > state->capacity || (grid->open && !may_be_open);
    if (shared->failed)
        return;
    ARCHIVE_ARRAY(shared, grid->lambdas, grid->count);
    for (int64_t fold = 0; fold <= state->folds; fold++)
        track_archive(&paths->tracks[fold], problem_coordinates(&state->solver->problem),
                      grid->count, shared, local);
    archive_models(state, paths->tracks[0].next, shared);
    archive_tally(&state->control->tally, shared);
    solve_record_archive(&state->control->record, shared);
    notes_archive(paths->notes, shared);
    if (state->final && state->solver->problem.many.count == 0)
        solver_archive(state->solver, shared, local);
}

// Format 1 went through the views in turn, and kept the held-out loss alone.
typedef struct {
    int64_t stage, index, count; // the view and the lambda that it was at; the models of all rows
    Outcome outcome;
} FirstPlace;

static void migrate_tracks(JobState *state, const FirstPlace *place, Archive *shared) {
    const Solver *solver = state->solver;
    for (int64_t fold = 0; fold <= min_count(place->stage, state->folds); fold++) {
        Track *track = &state->paths.tracks[fold];
        track->next = fold < place->stage ? place->count : place->index;
        track->ended = fold < place->stage;
        track->outcome = place->outcome;
        track->null = (Scores){NAN, NAN, NAN};
        if (fold == place->stage && place->index > 0)
            track->last = point_from(solver->z, solver->problem.design.size, NULL,
                                     solver->stated.lambda, &track->memory);
        shared->failed |= track->memory.refused_bytes > 0;
    }
}

static void load_first_format(JobState *state, Archive *shared, Archive *local) {
    Grid *grid = &state->paths.grid;
    FirstPlace place = {0};
    *grid = (Grid){grid->lambdas,
                   .count = state->capacity > 0 ? state->control->settings->lambda_count : 0};
    ARCHIVE_VALUE(shared, place.stage);
    ARCHIVE_VALUE(shared, place.index);
    ARCHIVE_VALUE(shared, place.count);
    ARCHIVE_VALUE(shared, place.outcome);
    shared->failed |=
        place.stage < 0 || place.stage > state->folds + 1 || place.index < 0 ||
        place.index > grid->count || place.outcome > OUTCOME_INTERRUPTED ||
        place.count > grid->count ||
        (place.stage == 0 ? place.count != place.index : place.count < min_count(1, grid->count));
    ARCHIVE_ARRAY(shared, grid->lambdas, grid->count);
    for (int64_t k = 0; k < state->folds * grid->count; k++) {
        double loss = NAN;
        ARCHIVE_VALUE(shared, loss);
        state->paths.tracks[1 + k / grid->count].scores[k % grid->count] =
            (Scores){loss, loss, NAN};
    }
    archive_models(state, place.count, shared);
    archive_tally(&state->control->tally, shared);
    solver_archive(state->solver, shared, local);
    state->final = grid->count == 0 || place.stage > state->folds;
    state->first_folds = true;
    if (!shared->failed)
        migrate_tracks(state, &place, shared);
}

void snapshot_archive(JobState *state, Archive *shared, Archive *local) {
    if (archive_has(shared, 2))
        archive_present_format(state, shared, local);
    else
        load_first_format(state, shared, local);
    if (local->size > 0 || !local->loading) {
        ARCHIVE_VALUE(local, state->control->own_x_error);
        ARCHIVE_VALUE(local, state->control->iteration_bytes);
    }
}
