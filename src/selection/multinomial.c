#include "selection/multinomial.h"

#include "base/vector.h"
#include "functions/loss/multinomial.h"
#include "solve/multinomial/solver.h"

typedef struct {
    const Folds *folds;
    bool of_residuals; // the two sums are of those, and otherwise the loss and the wrong classes
} Scoring;

// A row's residual is the probability of the other classes.
static void map_to_scores(const void *context, const WideBlock *block) {
    const Scoring *scoring = context;
    const Problem *whole = scoring->folds->whole;
    int64_t classes = whole->many.count;
    for (int64_t r = 0; r < block->count; r++) {
        double *row = block->values + r * classes;
        double weight = scoring->folds->held_out[block->rows[r]];
        int64_t label = (int64_t)whole->target[block->rows[r]];
        bool wrong = multinomial_likeliest(classes, row) != label;
        double loss = 0;
        multinomial_probabilities(1, classes, &label, row, &loss);
        block->totals[0] += weight * (scoring->of_residuals ? 1 - row[label] : loss);
        block->totals[1] += weight * (scoring->of_residuals ? square(1 - row[label]) : wrong);
    }
}

// Overwrites the model's own gradient.
static Scores measure_scores(const Folds *folds, const Softmax *model) {
    ScoreChoice choice = folds->settings->score;
    double sums[2][WIDE_SUMS] = {{0}};
    for (int pass = 0; pass <= (choice == SCORE_MAE || choice == SCORE_RMSE); pass++) {
        Scoring scoring = {folds, pass};
        WideSweep sweep = softmax_sweep(model, model->z, model->own_gradient);
        sweep.chosen = folds->held_out;
        sweep.map = map_to_scores;
        sweep.context = &scoring;
        sweep.totals_only = true;
        design_sweep_wide(&sweep);
        vector_add(WIDE_SUMS, 1 / folds->split->share[folds->fold - 1],
                   model->own_gradient + model->size, sums[pass]);
        team_sum(model->problem->team, sums[pass], WIDE_SUMS);
    }
    double chosen[] = {[SCORE_LOSS] = sums[0][0],
                       [SCORE_MAE] = sums[1][0],
                       [SCORE_RMSE] = sqrt(sums[1][1]),
                       [SCORE_ACCURACY] = 1 - sums[0][1],
                       [SCORE_AUC] = NAN};
    return (Scores){sums[0][0], chosen[choice], sums[0][1]};
}

// The start is extrapolated in log lambda, without crossing zero. The ratio is rounded because the
// last bit of a logarithm may differ between nodes.
static void start_from_track(const Track *track, ClassSolver *solver) {
    Softmax *model = &solver->model;
    double lambda = model->penalty.lambda;
    const SparsePoint *last = &track->last;
    point_spread(last, model->size, NULL, model->z);
    solver->iterations = track->iterations;
    double ratio =
        round(64 * log(lambda / last->lambda) / log(last->lambda / track->before.lambda)) / 64;
    if (!(ratio > 0 && ratio <= 1.5 && lambda > last->lambda / 2))
        return;
    point_spread(&track->before, model->size, NULL, solver->scratch);
    for (int64_t c = 0; c < model->size; c++) {
        double next = model->z[c] + ratio * (model->z[c] - solver->scratch[c]);
        model->z[c] = next * model->z[c] > 0 || penalty_is_free(&model->penalty, c) ? next : 0;
    }
}

static vadmm_status keep_place(Track *track, const ClassSolver *solver, Error *error) {
    const Softmax *model = &solver->model;
    double lambda = model->penalty.lambda;
    Arena memory = {0};
    track->before =
        point_copy(track->last.lambda > lambda ? &track->last : &track->before, &memory);
    track->last = point_from(model->z, model->size, NULL, lambda, &memory);
    track->iterations = solver->iterations;
    track_take_memory(track, &memory);
    return team_check_memory(model->problem->team, &track->memory, error);
}

static void take_notes(Notes *notes, const ClassSolver *solver, bool in_fold) {
    const ColumnMarks *marks = solver->proof.marks;
    if (solver->proof.separated) {
        double *end = in_fold ? &notes->fold_end : &notes->path_end;
        *end = fmax(*end, solver->model.penalty.lambda);
        notes_add_marked(notes, in_fold ? NOTE_ENDS_FOLD : NOTE_ENDS_PATH, marks, MARK_SEPARATES);
    } else if (solver->outcome == OUTCOME_STALLED) {
        notes_add_marked(notes, NOTE_FLAT, marks, MARK_FLAT);
        notes_add_marked(notes, NOTE_TOO_MANY, marks, MARK_TOO_MANY);
        notes_add_offsets(notes, &solver->model.problem->given);
    }
}

// An open grid goes beyond its firm part only as far as its models can be certified.
static vadmm_status accept(const Folds *folds, Paths *paths, const ClassSolver *solver,
                           Error *error) {
    Track *track = &paths->tracks[folds->fold];
    bool gives_up =
        paths->grid.open && track->next >= paths->grid.firm && solver->outcome == OUTCOME_STALLED;
    track->iterations = 0;
    track->ended = gives_up || solver->proof.separated;
    if (!gives_up)
        take_notes(paths->notes, solver, folds->fold > 0);
    if (track->ended)
        return VADMM_OK;
    track->outcome = solver->outcome > track->outcome ? solver->outcome : track->outcome;
    if (folds->fold > 0)
        track->scores[track->next++] = measure_scores(folds, &solver->model);
    else
        class_solver_model(solver, paths->results, &paths->models[track->next++], error);
    return team_agree(folds->whole->team, error);
}

static vadmm_status run_segment(Folds *folds, Control *control, Paths *paths, bool concludes,
                                Arena *arena, Error *error) {
    Track *track = &paths->tracks[folds->fold];
    ClassSolver solver;
    control->progress.fold = folds->fold;
    control->progress.lambda_index = track->next;
    TRY(class_solver_create(&folds_view(folds)->problem, paths->grid.lambdas[track->next], control,
                            arena, &solver, error));
    if (track->next > 0 || track->iterations > 0) {
        start_from_track(track, &solver);
    } else {
        softmax_start_null(&solver.model);
        track->null = folds->fold > 0 ? measure_scores(folds, &solver.model) : track->null;
    }
    TRY(class_solver_run(&solver, error));
    TRY(keep_place(track, &solver, error));
    bool stopped = solver.outcome == OUTCOME_TIME_LIMIT || solver.outcome == OUTCOME_INTERRUPTED;
    return solver.finished && (concludes || !stopped) ? accept(folds, paths, &solver, error)
                                                      : VADMM_OK;
}

vadmm_status multinomial_segment(Folds *folds, Control *control, Paths *paths, bool concludes,
                                 Error *error) {
    Arena arena = {0};
    vadmm_status status = run_segment(folds, control, paths, concludes, &arena, error);
    arena_free(&arena);
    return status;
}

static vadmm_status run_fit(MultinomialFit *fit, Control *control, Paths *paths, Arena *arena,
                            Error *error) {
    Track *track = &paths->tracks[0];
    ClassSolver solver;
    TRY(class_solver_create(fit->problem, fit->lambda, control, arena, &solver, error));
    solver.proof.dual = fit->dual;
    if (fit->begun)
        start_from_track(track, &solver);
    else if (fit->chosen)
        class_solver_start_from(&solver, fit->chosen);
    else
        softmax_start_null(&solver.model);
    TRY(class_solver_run(&solver, error));
    TRY(keep_place(track, &solver, error));
    fit->begun = true;
    fit->finished = solver.finished;
    if (!solver.finished)
        return VADMM_OK;
    take_notes(paths->notes, &solver, false);
    if (solver.proof.separated)
        return notes_refuse(paths->notes, NOTE_ENDS_PATH, &solver.model.penalty, error);
    class_solver_model(&solver, paths->results, &fit->model, error);
    return team_agree(fit->problem->team, error);
}

vadmm_status multinomial_fit(MultinomialFit *fit, Control *control, Paths *paths, Error *error) {
    Arena arena = {0};
    vadmm_status status = run_fit(fit, control, paths, &arena, error);
    arena_free(&arena);
    return status;
}
