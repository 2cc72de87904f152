#include "linalg/row_system.h"

#include <cblas.h>
#include <float.h>
#include <stdlib.h>

#include "base/vector.h"

// A solution without ties has a nonzero coefficient for each row at most.
void row_system_allocate(RowSystem *system, int64_t rows, int64_t size, Arena *arena) {
    int64_t kept = min_count(size, rows + rows / 4 + 8);
    *system = (RowSystem){rows, size, kept, .columns = ARENA_NEW(arena, double, (rows * size))};
    system->order = ARENA_NEW(arena, RankedColumn, size);
    system->scale = ARENA_NEW(arena, double, size);
    system->border = ARENA_NEW(arena, double, (rows * kept));
    system->square = ARENA_NEW(arena, double, max_count(rows * rows, kept * kept));
    system->by_row = ARENA_NEW(arena, double, rows);
    system->by_kept = ARENA_NEW(arena, double, kept);
    cholesky_allocate(&system->of_rows, OPERATOR_DENSE, rows, arena);
    cholesky_allocate(&system->of_kept, OPERATOR_DENSE, kept, arena);
}

static int by_rising_value(const void *left, const void *right) {
    const RankedColumn *a = left;
    const RankedColumn *b = right;
    return a->value != b->value ? (a->value > b->value) - (a->value < b->value)
                                : (a->column > b->column) - (a->column < b->column);
}

static void split_columns(const RowSystem *system, const double *diagonal) {
    int64_t rows = system->rows;
    for (int64_t j = 0; j < system->size; j++)
        system->order[j] = (RankedColumn){fmax(diagonal[j], 0), j};
    qsort(system->order, (size_t)system->size, sizeof *system->order, by_rising_value);
    for (int64_t k = 0; k < system->size; k++) {
        int64_t j = system->order[k].column;
        double *column = system->columns + j * rows;
        if (k < system->kept)
            vector_copy(rows, column, system->border + k * rows);
        system->scale[j] = k < system->kept ? 0 : 1 / sqrt(fmax(diagonal[j], DBL_MIN));
        vector_scale(rows, system->scale[j], column);
    }
}

static bool factor_square(const RowSystem *system, int64_t size, Cholesky *factor) {
    Operator square = operator_dense(size, size, system->square);
    return cholesky_factor_shifted(factor, &square);
}

// A zero on the diagonal belongs to a column that no row uses, whose unknown does not matter.
bool row_system_factor(RowSystem *system, const double *diagonal) {
    int rows = (int)system->rows;
    int kept = (int)system->kept;
    split_columns(system, diagonal);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, rows, (int)system->size, 1,
                system->columns, rows, 0, system->square, rows);
    for (int64_t i = 0; i < rows; i++)
        system->square[i * (rows + 1)] += 1;
    if (!factor_square(system, rows, &system->of_rows))
        return false;
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, rows, kept, 1,
                system->of_rows.factor, rows, system->border, rows);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, kept, rows, 1, system->border, rows, 0,
                system->square, kept);
    for (int64_t k = 0; k < kept; k++) {
        double *entry = &system->square[k * (kept + 1)];
        *entry += system->order[k].value;
        *entry = *entry == 0 ? 1 : *entry * (1 + 1e-14);
    }
    return factor_square(system, kept, &system->of_kept);
}

void row_system_solve(const RowSystem *system, double *values) {
    int rows = (int)system->rows;
    int size = (int)system->size;
    int kept = (int)system->kept;
    const double *factor = system->of_rows.factor;
    double *by_row = system->by_row;
    for (int64_t k = 0; k < kept; k++)
        system->by_kept[k] = values[system->order[k].column];
    for (int64_t j = 0; j < size; j++)
        values[j] *= system->scale[j];
    cblas_dgemv(CblasColMajor, CblasNoTrans, rows, size, 1, system->columns, rows, values, 1, 0,
                by_row, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, rows, factor, rows, by_row,
                1);
    cblas_dgemv(CblasColMajor, CblasTrans, rows, kept, -1, system->border, rows, by_row, 1, 1,
                system->by_kept, 1);
    cholesky_solve(&system->of_kept, system->by_kept);
    cblas_dgemv(CblasColMajor, CblasNoTrans, rows, kept, 1, system->border, rows, system->by_kept,
                1, 1, by_row, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, rows, factor, rows, by_row, 1);
    cblas_dgemv(CblasColMajor, CblasTrans, rows, size, -1, system->columns, rows, by_row, 1, 1,
                values, 1);
    for (int64_t j = 0; j < size; j++)
        values[j] *= system->scale[j];
    for (int64_t k = 0; k < kept; k++)
        values[system->order[k].column] = system->by_kept[k];
}
