#include "certificate/softmax_free.h"

#include <lapacke.h>

#include "base/vector.h"
#include "linalg/cholesky.h"
#include "problem/softmax_hessian.h"

// A direction separates if its worst margin is no further below zero than this share of its best.
// Along a Newton step, that share falls as the probabilities of the separated rows do.
static const double STRAY_MARGIN = 1e-6;

// The last class is the reference, whose coefficients the step leaves alone.
typedef struct {
    Softmax part;
    int64_t *columns, *coordinates; // of the part in the whole, and of the system in the part
    int64_t count;
    double *hessian;
    double *message; // the step, and the trace of the inverse
} System;

static vadmm_status choose_columns(const Softmax *model, Arena *arena, System *system,
                                   Error *error) {
    int64_t size = model->problem->design.size;
    int64_t count = 0;
    for (int64_t j = 0; j < size - 1; j++)
        if (softmax_is_free(model, j))
            system->columns[count++] = j;
    system->part = *model;
    if (2 * count < size - 1)
        TRY(softmax_restrict(model, system->columns, count, arena, &system->part, error));
    for (int64_t j = 0; system->part.problem == model->problem && j < size; j++)
        system->columns[j] = j;
    for (int64_t c = 0; c < system->part.size; c++)
        if (c % model->classes < model->classes - 1 &&
            softmax_is_free(&system->part, c / model->classes))
            system->coordinates[system->count++] = c;
    return VADMM_OK;
}

static double longest_row(const Softmax *part, double *row) {
    const Problem *problem = part->problem;
    double longest = 1;
    for (int64_t i = 0; problem->design.size > 1 && i < problem_rows(problem); i++) {
        if (problem->weight[i] == 0)
            continue;
        design_row(&problem->design, i, 1, row);
        longest = fmax(longest, vector_dot(problem->design.size, row, row));
    }
    return sqrt(team_largest(problem->team, longest));
}

// The trace of H^-1 is the squared Frobenius norm of the factor's inverse.
static void solve_on_root(const System *system) {
    int count = (int)system->count;
    double *trace = system->message + count;
    *trace = INFINITY;
    if (!cholesky_in_place(count, system->hessian, count, (StopTest){0}))
        return;
    for (int64_t a = 0; a < count; a++)
        system->message[a] = system->part.gradient[system->coordinates[a]];
    LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', count, 1, system->hessian, count, system->message,
                        count);
    LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', count, system->hessian, count);
    *trace = 0;
    for (int64_t a = 0; a < count; a++) {
        const double *below = system->hessian + a * (count + 1);
        *trace += vector_dot(count - a, below, below);
    }
}

// Bounds the 2-norm of the error of H as it was formed and factored. No class has a curvature of
// more than 1/4 in any row.
static double hessian_error(const System *system, const SoftmaxGrams *grams) {
    const Problem *problem = system->part.problem;
    double depth = team_largest(
        problem->team, (double)gram_sum_depth(&problem->design, problem->weight, &grams->work));
    double squares = 0;
    for (int64_t a = 0; a < system->count; a++)
        squares +=
            square(design_term_size(&problem->design, system->coordinates[a] / system->part.classes,
                                    sqrt(problem->column_square)));
    return DBL_EPSILON * squares / 4 *
           (depth + (double)(system->count + system->part.classes + problem->team->size + 8));
}

static vadmm_status solve(System *system, Arena *arena, FreeStep *result, Error *error) {
    const Softmax *part = &system->part;
    Team *team = part->problem->team;
    int64_t count = system->count;
    SoftmaxGrams grams = softmax_grams_allocate(part, false, arena);
    int64_t *scratch = ARENA_NEW(arena, int64_t, softmax_hessian_scratch(part, count));
    system->hessian = ARENA_NEW(arena, double, count *count);
    system->message = ARENA_NEW(arena, double, count + 1);
    TRY(team_check_memory(team, arena, error));
    softmax_hessian(&grams, system->coordinates, count, 0, scratch, system->hessian);
    team_sum_to_root(team, system->hessian, count * count);
    if (team_is_root(team))
        solve_on_root(system);
    team_broadcast(team, system->message, (count + 1) * (int64_t)sizeof(double), TEAM_ROOT);
    for (int64_t a = 0; a < count; a++) {
        int64_t c = system->coordinates[a];
        result->step[system->columns[c / part->classes] * part->classes + c % part->classes] =
            system->message[a];
    }
    double trace = system->message[count];
    result->inverse_norm = trace * hessian_error(system, &grams) <= 0.25 ? 2 * trace : INFINITY;
    result->row_length = longest_row(part, grams.gram);
    return VADMM_OK;
}

vadmm_status softmax_free_step(const Softmax *model, Arena *arena, FreeStep *result,
                               ColumnMarks *marks, Error *error) {
    int64_t size = model->problem->design.size;
    int64_t count = 0;
    for (int64_t j = 0; j < size; j++)
        count += softmax_is_free(model, j) ? model->classes - 1 : 0;
    bool too_many = count > MOST_FREE_COORDINATES;
    *result = (FreeStep){ARENA_NEW(arena, double, model->size), too_many ? INFINITY : 0, 0};
    System system = {.columns = ARENA_NEW(arena, int64_t, size),
                     .coordinates = ARENA_NEW(arena, int64_t, count)};
    TRY(team_check_memory(model->problem->team, arena, error));
    if (count > 0 && !too_many) {
        TRY(choose_columns(model, arena, &system, error));
        TRY(solve(&system, arena, result, error));
    }
    for (int64_t j = 0; j < size; j++)
        marks[j] = isfinite(result->inverse_norm) || !softmax_is_free(model, j) ? 0
                   : too_many                                                   ? MARK_TOO_MANY
                                                                                : MARK_FLAT;
    return VADMM_OK;
}

enum { MOST_AGAINST = WIDE_SUMS, MOST_FOR };

static void map_to_margins(const void *context, const WideBlock *block) {
    const Softmax *model = context;
    for (int64_t r = 0; r < block->count; r++) {
        const double *row = block->values + r * model->classes;
        double own = row[(int64_t)model->problem->target[block->rows[r]]];
        for (int64_t k = 0; k < model->classes; k++) {
            block->totals[MOST_AGAINST] = fmax(block->totals[MOST_AGAINST], row[k] - own);
            block->totals[MOST_FOR] = fmax(block->totals[MOST_FOR], own - row[k]);
        }
    }
}

// A step of Newton's method along a separating direction widens the margins by about 1.
static bool separates(const Softmax *model, const double *direction, double *sums) {
    WideSweep sweep = softmax_sweep(model, direction, sums);
    sweep.map = map_to_margins;
    sweep.totals_only = true;
    design_sweep_wide(&sweep);
    double *totals = sums + model->size;
    team_max(model->problem->team, totals, WIDE_TOTALS);
    return totals[MOST_FOR] > 0.25 && totals[MOST_AGAINST] <= STRAY_MARGIN * totals[MOST_FOR];
}

static void mark_direction(const Softmax *model, const double *direction, ColumnMarks *marks) {
    int64_t count = model->size - model->classes;
    double largest = 0;
    for (int64_t c = 0; c < count; c++)
        largest = fmax(largest, fabs(direction[c]));
    memset(marks, 0, (size_t)model->problem->design.size * sizeof *marks);
    for (int64_t c = 0; c < count; c++)
        if (fabs(direction[c]) > largest / 100)
            marks[c / model->classes] = MARK_SEPARATES;
}

vadmm_status softmax_find_separation(const Softmax *model, const FreeStep *free, Arena *arena,
                                     ColumnMarks *marks, bool *separated, Error *error) {
    double *direction = ARENA_NEW(arena, double, model->size);
    double *sums = ARENA_NEW(arena, double, model->size + WIDE_TOTALS);
    TRY(team_check_memory(model->problem->team, arena, error));
    *separated = false;
    for (int along_step = 1; along_step >= 0 && !*separated; along_step--) {
        for (int64_t c = 0; c < model->size; c++)
            direction[c] = along_step                                   ? -free->step[c]
                           : softmax_is_free(model, c / model->classes) ? model->z[c]
                                                                        : 0;
        *separated = separates(model, direction, sums);
    }
    if (*separated)
        mark_direction(model, direction, marks);
    return VADMM_OK;
}
