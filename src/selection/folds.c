#include "selection/folds.h"

#include "base/random.h"
#include "base/vector.h"
#include "problem/create.h"
#include "problem/evaluation.h"
#include "solve/plan.h"

// Each run of `count` rows holds every fold once, in an order drawn from the seed and the run's
// number. So folds are even, sorted rows are spread over them, and the rank count plays no part.
static void assign_rows(const Folds *folds, uint64_t seed, int64_t first_row, int64_t *order) {
    int64_t count = folds->count;
    for (int64_t i = 0; i < problem_rows(folds->whole); i++) {
        int64_t row = first_row + i;
        for (int64_t k = 0; (i == 0 || row % count == 0) && k < count; k++) {
            uint64_t other =
                random_bits(seed, (uint64_t)(row / count), (uint64_t)k) % (uint64_t)(k + 1);
            order[k] = order[other];
            order[other] = k + 1;
        }
        folds->fold_of[i] = order[row % count];
        folds->share[folds->fold_of[i] - 1] += folds->whole->weight[i];
    }
}

static vadmm_status split(Folds *folds, uint64_t seed, Arena *arena, Error *error) {
    const Problem *whole = folds->whole;
    if ((double)folds->count > whole->total_rows)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%lld folds need at least as many rows, and the data has %.0f; lower --folds "
                    "or give --lambda",
                    (long long)folds->count, whole->total_rows);
    int64_t *order = ARENA_NEW(arena, int64_t, folds->count);
    folds->share = ARENA_NEW(arena, double, folds->count);
    TRY(team_check_memory(whole->team, arena, error));
    assign_rows(folds, seed, team_count_before(whole->team, problem_rows(whole)), order);
    team_sum(whole->team, folds->share, folds->count);
    int64_t filled = 0;
    for (int64_t k = 0; k < folds->count; k++)
        filled += folds->share[k] > 0;
    if (filled < 2)
        return FAIL(
            error, VADMM_ERROR_INPUT,
            "all rows of positive weight fall into one fold; change --seed or give --lambda");
    return VADMM_OK;
}

static void select_held_out(const Folds *folds, int64_t fold, double factor) {
    for (int64_t i = 0; i < problem_rows(folds->whole); i++)
        folds->held_out_weight[i] =
            folds->count == 0 || folds->fold_of[i] == fold ? factor * folds->whole->weight[i] : 0;
}

static vadmm_status form_quadratics(Folds *folds, int64_t parts, Arena *arena, Error *error) {
    const Problem *whole = folds->whole;
    GramWorkspace work;
    gram_allocate(&work, whole->design.size, false, arena);
    work.stop = whole->stop;
    if (matrix_is_sparse(&whole->design.matrix))
        work.partial = ARENA_NEW(arena, double, whole->design.size * whole->design.size);
    quadratic_allocate(&folds->sum, whole->design.size, arena);
    folds->parts = ARENA_NEW(arena, Quadratic, parts);
    for (int64_t k = 0; folds->parts && k < parts; k++)
        quadratic_allocate(&folds->parts[k], whole->design.size, arena);
    TRY(team_check_memory(whole->team, arena, error));
    for (int64_t k = 0; k < parts; k++) {
        select_held_out(folds, k + 1, 1);
        quadratic_form(whole, folds->held_out_weight, &work, &folds->parts[k]);
        folds->parts[0].depth = max_count(folds->parts[0].depth, folds->parts[k].depth);
    }
    // Every rank must reach one verdict, and a stop leaves the matrices unfinished.
    int64_t most[] = {folds->parts[0].depth, stop_is_requested(whole->stop)};
    team_max_counts(whole->team, most, 2);
    folds->parts[0].depth = most[0];
    folds->parts = most[1] ? NULL : folds->parts;
    return VADMM_OK;
}

vadmm_status folds_create(const Problem *whole, const FitSettings *settings, int64_t count,
                          Arena *arena, Folds *folds, Error *error) {
    int64_t rows = problem_rows(whole);
    *folds = (Folds){.whole = whole, .count = count};
    folds->fold_of = ARENA_NEW(arena, int64_t, rows);
    double **vectors[] = {&folds->training_weight, &folds->held_out_weight, &folds->eta,
                          &folds->slope};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, rows);
    folds->gradient = ARENA_NEW(arena, double, whole->design.size);
    TRY(team_check_memory(whole->team, arena, error));
    if (count > 0)
        TRY(split(folds, settings->seed, arena, error));
    int64_t parts = max_count(count, 1);
    ProblemShape shape = problem_shape(whole);
    return plan_forms_gram(&shape, settings, parts) ? form_quadratics(folds, parts, arena, error)
                                                    : VADMM_OK;
}

Problem folds_view(Folds *folds, int64_t fold) {
    const Problem *whole = folds->whole;
    Problem view = *whole;
    if (fold > 0) {
        for (int64_t i = 0; i < problem_rows(whole); i++)
            folds->training_weight[i] = folds->fold_of[i] == fold ? 0 : whole->weight[i];
        problem_set_weights(&view, folds->training_weight);
        select_held_out(folds, fold, 1 / folds->share[fold - 1]);
    }
    if (folds->parts) {
        // Normalising the weights has scaled the bound on the columns' squares just as much.
        double growth = view.column_square / whole->column_square;
        quadratic_sum(folds->parts, max_count(folds->count, 1), fold - 1, growth, &folds->sum);
        view.quadratic = &folds->sum;
    }
    return view;
}

double folds_held_out_loss(const Folds *folds, int64_t fold, const double *z) {
    Problem held_out = *folds->whole;
    if (folds->parts) {
        double own = quadratic_evaluate(&folds->parts[fold - 1], z, folds->gradient);
        return fmax(0, team_total(held_out.team, own)) / folds->share[fold - 1];
    }
    held_out.weight = folds->held_out_weight;
    return evaluate_mean_loss(&held_out, z, folds->eta, folds->slope);
}
