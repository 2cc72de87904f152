#include "solve/multinomial/preconditioner.h"

#include <cblas.h>
#include <lapacke.h>

#include "base/vector.h"
#include "linalg/cholesky.h"
#include "problem/softmax_hessian.h"

// A rotation costs classes^2 for each row and column, where a pass costs classes for each entry.
enum { MOST_ROTATED = 64 };
// Shares of a block's diagonal, which covers single precision, and of the mean curvature.
static const double SHIFT = 1e-4;
static const double FLOOR = 1e-8;

static void find_basis(const Softmax *model, double *basis) {
    const Problem *problem = model->problem;
    int classes = (int)model->classes;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        const double *probability = model->probability + i * classes;
        for (int64_t k = 0; problem->weight[i] > 0 && k < classes; k++) {
            double share = problem->weight[i] * probability[k];
            vector_add(classes, -share, probability, basis + k * classes);
            basis[k * classes + k] += share;
        }
    }
    team_sum_to_root(problem->team, basis, (int64_t)classes * classes);
    double values[MOST_ROTATED];
    double work[4 * MOST_ROTATED];
    bool failed = team_is_root(problem->team) &&
                  LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', classes, basis, classes, values,
                                     work, 4 * MOST_ROTATED) != 0;
    for (int k = 0; failed && k < classes * classes; k++)
        basis[k] = k % (classes + 1) == 0;
    team_broadcast(problem->team, basis, (int64_t)sizeof *basis * classes * classes, TEAM_ROOT);
}

// NULL where it is another rank's.
static double *block_of(const ClassPreconditioner *preconditioner, int64_t a) {
    const Problem *problem = preconditioner->model->problem;
    int64_t size = problem->design.size;
    return a % problem->team->size == problem->team->rank
               ? preconditioner->blocks + a / problem->team->size * size * size
               : NULL;
}

// The level of the sample follows each direction's own share of the curvature.
static void form_block(const ClassPreconditioner *preconditioner, const SoftmaxGrams *grams,
                       double level, int64_t a) {
    const Softmax *model = preconditioner->model;
    const Problem *problem = model->problem;
    int64_t size = problem->design.size;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        grams->weight[i] =
            problem->weight[i] > 0
                ? problem->weight[i] * softmax_curvature_along(
                                           model->classes, model->probability + i * model->classes,
                                           preconditioner->basis, a)
                : 0;
    double share = team_total(problem->team, vector_sum(problem_rows(problem), grams->weight)) *
                   (double)model->classes / model->curvature;
    if (!(share > FLOOR) || !softmax_grams_form(grams, level * share))
        vector_fill(size * size, 0, grams->gram);
    team_sum(problem->team, grams->gram, size * size);
    for (int64_t j = 0; j < size; j++)
        preconditioner->diagonal[j * model->classes + a] = grams->gram[j * (size + 1)];
    if (block_of(preconditioner, a))
        vector_copy(size * size, grams->gram, block_of(preconditioner, a));
}

static vadmm_status form_blocks(const ClassPreconditioner *preconditioner, const ClassPlan *plan,
                                Error *error) {
    const Softmax *model = preconditioner->model;
    Arena arena = {0};
    SoftmaxGrams grams = softmax_grams_allocate(model, plan->single, &arena);
    grams.work.stop = model->problem->stop;
    vadmm_status status = team_check_memory(model->problem->team, &arena, error);
    for (int64_t a = 0; status == VADMM_OK && a < model->classes; a++)
        form_block(preconditioner, &grams, plan->level, a);
    arena_free(&arena);
    return status;
}

vadmm_status class_preconditioner_create(const Softmax *model, const ClassPlan *plan, bool rotates,
                                         Arena *arena, ClassPreconditioner *result, Error *error) {
    Team *team = model->problem->team;
    int64_t size = model->problem->design.size;
    int64_t own = (model->classes + team->size - 1 - team->rank) / team->size;
    *result = (ClassPreconditioner){model,
                                    rotates && model->classes <= MOST_ROTATED
                                        ? ARENA_NEW(arena, double, model->classes * model->classes)
                                        : NULL,
                                    ARENA_NEW(arena, double, model->size + WIDE_TOTALS),
                                    ARENA_NEW(arena, double, model->size),
                                    plan->blocks ? ARENA_NEW(arena, double, own *size *size) : NULL,
                                    ARENA_NEW(arena, double, model->size),
                                    ARENA_NEW(arena, double, size)};
    TRY(team_check_memory(team, arena, error));
    if (result->basis)
        find_basis(model, result->basis);
    if (result->blocks)
        return form_blocks(result, plan, error);
    softmax_diagonal(model, result->basis, result->diagonal);
    team_sum(team, result->diagonal, model->size);
    return VADMM_OK;
}

// A block that will not factor is replaced by its diagonal.
static void factor_block(const ClassPreconditioner *preconditioner, int64_t a) {
    int64_t size = preconditioner->model->problem->design.size;
    int64_t classes = preconditioner->model->classes;
    const double *divisor = preconditioner->divisor + a;
    double *block = block_of(preconditioner, a);
    for (int attempt = 0; block && attempt < 2; attempt++) {
        for (int64_t j = 0; j < size; j++) {
            bool live = divisor[j * classes] > 0;
            block[j * size + j] = live ? divisor[j * classes] : 1;
            for (int64_t l = j + 1; l < size; l++)
                block[j * size + l] =
                    attempt == 0 && live && divisor[l * classes] > 0 ? block[l * size + j] : 0;
        }
        if (cholesky_in_place(size, block, size, (StopTest){0}))
            return;
    }
}

void class_preconditioner_factor(const ClassPreconditioner *preconditioner, const bool *live,
                                 const double *added) {
    const Softmax *model = preconditioner->model;
    double floor = FLOOR * model->curvature / (double)model->classes + 1e-200;
    for (int64_t c = 0; c < model->size; c++)
        preconditioner->divisor[c] =
            live[c] ? (1 + SHIFT) * preconditioner->diagonal[c] + added[c] + floor : 0;
    for (int64_t a = 0; preconditioner->blocks && a < model->classes; a++)
        factor_block(preconditioner, a);
}

static void rotate(const ClassPreconditioner *preconditioner, bool back, const double *from,
                   double *to) {
    const Softmax *model = preconditioner->model;
    int64_t classes = model->classes;
    if (!preconditioner->basis) {
        vector_copy(model->size, from, to);
        return;
    }
    vector_fill(model->size, 0, to);
    for (int64_t first = 0; first < model->size; first += classes) {
        for (int64_t a = 0; a < classes; a++) {
            const double *direction = preconditioner->basis + a * classes;
            if (back)
                vector_add(classes, from[first + a], direction, to + first);
            else
                to[first + a] = vector_dot(classes, direction, from + first);
        }
    }
}

static void solve_block(const ClassPreconditioner *preconditioner, int64_t a) {
    int size = (int)preconditioner->model->problem->design.size;
    int64_t classes = preconditioner->model->classes;
    const double *block = block_of(preconditioner, a);
    double *column = preconditioner->column;
    for (int64_t j = 0; j < size; j++)
        column[j] = block && preconditioner->divisor[j * classes + a] > 0
                        ? preconditioner->rotated[j * classes + a]
                        : 0;
    if (block) {
        cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, size, block, size,
                    column, 1);
        cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, size, block, size, column,
                    1);
    }
    for (int64_t j = 0; j < size; j++)
        preconditioner->rotated[j * classes + a] = column[j];
}

void class_preconditioner_apply(const ClassPreconditioner *preconditioner, double *values) {
    const Softmax *model = preconditioner->model;
    double *rotated = preconditioner->rotated;
    rotate(preconditioner, false, values, rotated);
    if (preconditioner->blocks) {
        for (int64_t a = 0; a < model->classes; a++)
            solve_block(preconditioner, a);
        team_sum(model->problem->team, rotated, model->size);
    } else {
        for (int64_t c = 0; c < model->size; c++)
            rotated[c] =
                preconditioner->divisor[c] > 0 ? rotated[c] / preconditioner->divisor[c] : 0;
    }
    rotate(preconditioner, true, rotated, values);
}
