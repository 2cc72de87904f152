#include "problem/row_span.h"

#include <cblas.h>
#include <lapacke.h>

#include "base/exchange.h"
#include "base/vector.h"
#include "linalg/blas_parts.h"

enum { PANEL_ENTRIES = 1 << 17 };

static double penalised_unit(const Problem *whole, int64_t j) {
    return whole->design.scale[j] == 0 ? INFINITY
                                       : sqrt(whole->penalty.factor[j]) * whole->penalty.unit[j];
}

// All ranks' rows of some columns go to one of them, which adds their products.
static vadmm_status add_panel(RowSpan *span, int64_t first, int64_t count, bool adds, Arena *arena,
                              Error *error) {
    const Problem *whole = span->whole;
    int64_t rows = problem_rows(whole);
    int64_t *columns = ARENA_NEW(arena, int64_t, count);
    double *own = ARENA_NEW(arena, double, rows *count + 1);
    double *inverse = span->scratch;
    Design part = {0};
    for (int64_t j = 0; columns && j < count; j++) {
        columns[j] = first + j;
        inverse[j] = 1 / penalised_unit(whole, first + j);
    }
    bool selected =
        columns && own &&
        design_select_columns(&whole->design, columns, count, arena, &part, error) == VADMM_OK;
    for (int64_t i = 0; selected && i < rows; i++) {
        design_row(&part, i, 1, own + i * count);
        for (int64_t j = 0; j < count; j++)
            own[i * count + j] = whole->weight[i] > 0 ? own[i * count + j] * inverse[j] : 0;
    }
    Received all;
    TRY(team_all_gather(whole->team, own, rows * count, sizeof *own, arena, &all, error));
    if (adds)
        blas_add_products(&(Products){(int)span->rows, (int)count, 1, all.items, (int)count,
                                      span->factor, (int)span->rows, .transposed = true});
    return VADMM_OK;
}

static vadmm_status form_products(RowSpan *span, Error *error) {
    Team *team = span->whole->team;
    int64_t columns = span->whole->design.matrix.columns;
    int64_t width = max_count(256, PANEL_ENTRIES / span->rows);
    for (int64_t panel = 0; panel * width < columns; panel++) {
        Arena arena = {0};
        bool adds = panel % team->size == team->rank && !stop_is_requested(span->whole->stop);
        vadmm_status status = add_panel(
            span, panel * width, min_count(width, columns - panel * width), adds, &arena, error);
        arena_free(&arena);
        TRY(status);
    }
    team_sum_to_root(team, span->factor, span->rows * span->rows);
    return VADMM_OK;
}

// Returns the rank of the factor.
static int64_t factor_products(const RowSpan *span, lapack_int *pivots, double *work) {
    Team *team = span->whole->team;
    int64_t rows = span->rows;
    lapack_int rank = 0;
    if (team_is_root(team) && vector_is_finite(rows * rows, span->factor))
        LAPACKE_dpstrf_work(LAPACK_COL_MAJOR, 'L', (lapack_int)rows, span->factor, (lapack_int)rows,
                            pivots, &rank, -1, work);
    team_broadcast(team, &rank, sizeof rank, TEAM_ROOT);
    team_broadcast(team, pivots, rows * (int64_t)sizeof *pivots, TEAM_ROOT);
    team_broadcast(team, span->factor, rank * rows * (int64_t)sizeof(double), TEAM_ROOT);
    for (int64_t k = 0; k < rows; k++)
        span->pivots[k] = rank > 0 ? pivots[k] - 1 : k;
    return rank;
}

// Columns get about unit spread, as everywhere in the solver.
static void fill_design(const RowSpan *span, double *values, double *unit, double *factor) {
    const Problem *whole = span->whole;
    const Design *design = &span->problem.design;
    int64_t rank = design->matrix.columns;
    for (int64_t k = 0; k < span->rows; k++) {
        int64_t i = span->pivots[k] - span->first_row;
        for (int64_t j = 0; i >= 0 && i < problem_rows(whole) && j < min_count(k + 1, rank); j++) {
            values[i * rank + j] = span->factor[j * span->rows + k];
            unit[j] += whole->weight[i] * square(values[i * rank + j]);
        }
    }
    team_sum(whole->team, unit, rank);
    for (int64_t j = 0; j < rank; j++) {
        unit[j] = design->scale[j] = unit[j] > 0 ? ldexp(1, -ilogb(sqrt(2 * unit[j]))) : 1;
        factor[j] = 1;
    }
    design->scale[rank] = whole->design.scale[whole->design.size - 1];
    unit[rank] = 1;
}

static vadmm_status pose(RowSpan *span, int64_t rank, Arena *arena, Error *error) {
    Problem *problem = &span->problem;
    int64_t rows = problem_rows(span->whole);
    double *values = ARENA_NEW(arena, double, rows *rank);
    double *unit = ARENA_NEW(arena, double, rank + 1);
    double *factor = ARENA_NEW(arena, double, rank + 1);
    Matrix matrix = {.rows = rows, .columns = rank, .values = values, .stride = rank};
    design_allocate(&problem->design, &matrix, arena);
    problem->penalty.size = rank + 1;
    problem->penalty.unit = unit;
    problem->penalty.factor = factor;
    penalty_prepare(&problem->penalty, arena, error);
    TRY(team_check_memory(problem->team, arena, error));
    fill_design(span, values, unit, factor);
    problem->given = problem->design;
    problem->shape = shape_measure(problem->team, &problem->design);
    return VADMM_OK;
}

vadmm_status row_span_create(const Problem *whole, Arena *arena, RowSpan *span, Error *error) {
    int64_t rows = (int64_t)whole->shape.rows;
    *span = (RowSpan){.whole = whole,
                      .problem = *whole,
                      .rows = rows,
                      .first_row = team_count_before(whole->team, problem_rows(whole)),
                      .pivots = ARENA_NEW(arena, int64_t, rows),
                      .factor = ARENA_NEW(arena, double, rows *rows),
                      .by_row = ARENA_NEW(arena, double, 2 * rows),
                      .by_pivot = ARENA_NEW(arena, double, rows),
                      .scratch = ARENA_NEW(arena, double, whole->design.size)};
    lapack_int *pivots = ARENA_NEW(arena, lapack_int, rows);
    TRY(team_check_memory(whole->team, arena, error));
    TRY(form_products(span, error));
    return pose(span, factor_products(span, pivots, span->by_row), arena, error);
}

// The root solves for everyone: BLAS on another kind of processor would give other bits.
static void solve_triangle(const RowSpan *span, CBLAS_TRANSPOSE transpose) {
    Team *team = span->whole->team;
    int64_t rank = span->problem.design.matrix.columns;
    if (team_is_root(team) && rank > 0)
        cblas_dtrsv(CblasColMajor, CblasLower, transpose, CblasNonUnit, (int)rank, span->factor,
                    (int)span->rows, span->by_pivot, 1);
    team_broadcast(team, span->by_pivot, rank * (int64_t)sizeof(double), TEAM_ROOT);
}

void row_span_project(const RowSpan *span, const double *z, double *reduced) {
    const Design *design = &span->whole->design;
    int64_t rank = span->problem.design.matrix.columns;
    vector_copy(design->size - 1, z, span->scratch);
    span->scratch[design->size - 1] = 0;
    vector_fill(span->rows, 0, span->by_row);
    design_predict(design, span->scratch, span->by_row + span->first_row);
    team_sum(span->whole->team, span->by_row, span->rows);
    for (int64_t k = 0; k < rank; k++)
        span->by_pivot[k] = span->by_row[span->pivots[k]];
    solve_triangle(span, CblasNoTrans);
    for (int64_t k = 0; k < rank; k++)
        reduced[k] = span->by_pivot[k] / span->problem.design.scale[k];
    reduced[rank] = z[design->size - 1];
}

void row_span_expand(const RowSpan *span, const double *reduced, double *z) {
    const Problem *whole = span->whole;
    int64_t rank = span->problem.design.matrix.columns;
    for (int64_t k = 0; k < rank; k++)
        span->by_pivot[k] = reduced[k] * span->problem.design.scale[k];
    solve_triangle(span, CblasTrans);
    vector_fill(span->rows, 0, span->by_row);
    for (int64_t k = 0; k < rank; k++)
        span->by_row[span->pivots[k]] = span->by_pivot[k];
    design_correlate(&whole->design, span->by_row + span->first_row, z);
    team_sum(whole->team, z, whole->design.size);
    for (int64_t j = 0; j < whole->design.size - 1; j++)
        z[j] /= square(penalised_unit(whole, j));
    z[whole->design.size - 1] = reduced[rank];
}
