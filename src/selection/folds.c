#include "selection/folds.h"

#include "base/vector.h"
#include "problem/create.h"
#include "problem/scaling.h"
#include "selection/imputed.h"
#include "solve/plan.h"

static const double *weights_of_block(void *context, int64_t block) {
    const Folds *folds = context;
    if (folds->split->blocks == 0)
        return folds->whole->weight;
    split_block_weights(folds->split, block, folds->held_out);
    return folds->held_out;
}

static bool affords_grams(const Folds *folds, const Problem *problem) {
    ProblemShape shape = problem_shape(problem);
    return plan_forms_gram(&shape, folds->settings, max_count(folds->split->blocks, 1));
}

static void weigh_held_out(const Folds *folds) {
    if (folds->fold > 0)
        split_block_weights(folds->split, split_block_of(folds->split, folds->fold),
                            folds->held_out);
}

vadmm_status folds_form_blocks(Folds *folds, const Problem *part, Arena *arena, Quadratic **blocks,
                               Error *error) {
    *blocks = NULL;
    if (folds->has_imputed || !affords_grams(folds, part))
        return VADMM_OK;
    TRY(quadratic_form_parts(part, max_count(folds->split->blocks, 1), weights_of_block, folds,
                             arena, blocks, error));
    weigh_held_out(folds);
    return VADMM_OK;
}

vadmm_status folds_open(Folds *folds, Arena *arena, Error *error) {
    const Problem *whole = folds->whole;
    const Rows *rows = folds->rows;
    int64_t held = folds->split->folds > 0 ? problem_rows(whole) : 0;
    folds->views = ARENA_NEW(arena, View, folds->split->folds + 1);
    folds->held_out = ARENA_NEW(arena, double, held);
    for (size_t k = 0; k < sizeof folds->scratch / sizeof *folds->scratch; k++)
        folds->scratch[k] = ARENA_NEW(arena, double, held);
    // The duals are read side by side, so each starts in another set of the cache.
    int64_t stride = problem_rows(whole) / 512 * 512 + 512 + 40;
    double *duals = ARENA_NEW(arena, double, DESIGN_LANES *stride);
    for (int k = 0; duals && k < DESIGN_LANES; k++)
        folds->duals[k] = duals + k * stride;
    folds->gradient = ARENA_NEW(arena, double, whole->design.size);
    folds->imputed = ARENA_NEW(arena, double, rows->imputed_count);
    TRY(team_check_memory(whole->team, arena, error));
    for (int64_t k = 0; k < rows->imputed_count; k++)
        folds->imputed[k] = *rows->imputed[k].value;
    folds->has_imputed =
        folds->learns && folds->split->folds > 0 && team_any(whole->team, rows->imputed_count > 0);
    TRY(folds_form_blocks(folds, whole, arena, &folds->parts, error));
    if (folds->parts)
        quadratic_allocate(&folds->sum, whole->design.size, arena);
    return team_check_memory(whole->team, arena, error);
}

static void impute(const Folds *folds, const double *means) {
    for (int64_t k = 0; k < folds->rows->imputed_count; k++) {
        const ImputedCell *cell = &folds->rows->imputed[k];
        *cell->value =
            means && !isnan(means[cell->column]) ? means[cell->column] : folds->imputed[k];
    }
}

static vadmm_status create_apart(const Folds *folds, View *view, const double *weight,
                                 Error *error) {
    Rows rows = {.features = folds->whole->given.matrix,
                 .target = folds->rows->target,
                 .weights = weight,
                 .names = folds->rows->names,
                 .offset = folds->rows->offset};
    FitSettings settings = *folds->settings;
    settings.class_weights = (ClassWeights){0};
    if (folds->has_imputed) {
        rows.features = folds->rows->features;
        view->means = ARENA_NEW(&view->memory, double, rows.features.columns);
        TRY(team_check_memory(folds->whole->team, &view->memory, error));
        TRY(imputed_means(folds->whole->team, folds->rows, weight, view->means, error));
        impute(folds, view->means);
    }
    TRY(problem_create(folds->whole->team, &rows, &settings, &view->memory, &view->problem, error));
    view->problem.stop = folds->whole->stop;
    return VADMM_OK;
}

static vadmm_status create_view(const Folds *folds, View *view, Error *error) {
    Problem *problem = &view->problem;
    *problem = *folds->whole;
    if (folds->fold > 0) {
        double *weight = ARENA_NEW(&view->memory, double, problem_rows(problem));
        TRY(team_check_memory(problem->team, &view->memory, error));
        split_training_weights(folds->split, folds->fold, weight);
        problem_set_weights(problem, weight);
        view->apart = folds->has_imputed;
        if (!view->apart && folds->learns && folds->settings->standardize)
            TRY(scaling_restandardise(problem, folds->settings, &view->memory, &view->apart,
                                      error));
        if (view->apart)
            TRY(create_apart(folds, view, weight, error));
    }
    view->ready = true;
    if ((view->apart || !folds->parts) && affords_grams(folds, problem))
        return quadratic_attach(problem, &view->memory, error);
    return VADMM_OK;
}

// Normalising the weights has scaled the bound on the columns' squares just as much.
static void sum_blocks(const Folds *folds, const Quadratic *blocks, Quadratic *sum,
                       Problem *problem) {
    const Split *split = folds->split;
    int64_t block = folds->fold > 0 ? split_block_of(split, folds->fold) : -1;
    int64_t count = block >= 0 && split_is_forward(split) ? block : max_count(split->blocks, 1);
    quadratic_sum(blocks, count, block, problem->column_square / folds->whole->column_square, sum);
    problem->quadratic = sum;
}

static void forget(View *view) {
    arena_free(&view->memory);
    *view = (View){0};
}

vadmm_status folds_enter(Folds *folds, int64_t fold, Error *error) {
    bool stays = fold == folds->fold && folds_view(folds)->ready;
    if (!stays && folds->split->folds > MOST_KEPT_FOLDS)
        forget(folds_view(folds));
    folds->fold = fold;
    View *view = folds_view(folds);
    folds_leave(folds);
    if (!view->ready)
        TRY(create_view(folds, view, error));
    impute(folds, view->means);
    if (!stays)
        weigh_held_out(folds);
    if (!stays && folds->parts && !view->apart)
        sum_blocks(folds, folds->parts, &folds->sum, &view->problem);
    return VADMM_OK;
}

static const double *weights_of_view(void *context, int64_t part) {
    const Folds *folds = context;
    return part == 0 ? folds_view(folds)->problem.weight : folds->held_out;
}

// A view apart has no targets for the rows that it holds out.
vadmm_status folds_attach_quadratics(Folds *folds, Problem *part, Arena *arena, Error *error) {
    Quadratic *parts = NULL;
    int64_t count = folds->fold > 0 && !folds_view(folds)->apart ? 2 : 1;
    TRY(quadratic_form_parts(part, count, weights_of_view, folds, arena, &parts, error));
    part->quadratic = parts;
    return VADMM_OK;
}

vadmm_status folds_attach_sum(const Folds *folds, const Quadratic *blocks, Problem *part,
                              Arena *arena, Error *error) {
    Quadratic *pair = ARENA_NEW(arena, Quadratic, 2);
    if (pair)
        quadratic_allocate(pair, part->design.size, arena);
    TRY(team_check_memory(part->team, arena, error));
    sum_blocks(folds, blocks, pair, part);
    if (pair && folds->fold > 0)
        pair[1] = blocks[split_block_of(folds->split, folds->fold)];
    return VADMM_OK;
}

const Quadratic *folds_held_out_quadratic(const Folds *folds, const Problem *part) {
    if (part->quadratic == &folds->sum)
        return &folds->parts[split_block_of(folds->split, folds->fold)];
    bool attached = part->quadratic && part->quadratic != folds_view(folds)->problem.quadratic;
    return attached && !folds_view(folds)->apart ? part->quadratic + 1 : NULL;
}

void folds_leave(const Folds *folds) {
    if (folds->has_imputed)
        impute(folds, NULL);
}

void folds_close(Folds *folds) {
    folds_leave(folds);
    for (int64_t fold = 0; folds->views && fold <= folds->split->folds; fold++)
        forget(&folds->views[fold]);
}
