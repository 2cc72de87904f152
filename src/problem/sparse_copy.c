#include "problem/sparse_copy.h"

#include "base/vector.h"

// A pass spends about five times as long on a sparse entry as on a dense one.
static const double LARGEST_DENSITY = 0.125;
// Leaves as much again for the copies of working sets, within 1.5 times the data.
static const double LARGEST_MEMORY_SHARE = 0.25;
// Below this many entries not even a Gram matrix takes a millisecond.
static const double FEWEST_ENTRIES = 5e4;

enum { SAMPLED_ROWS = 128 };

typedef struct {
    int64_t nonzeros, ones;
} Tally;

static VECTORISED void tally_row(int64_t columns, const double *row, Tally *tally) {
    int64_t nonzeros = 0;
    int64_t ones = 0;
#pragma omp simd reduction(+ : nonzeros, ones)
    for (int64_t j = 0; j < columns; j++) {
        nonzeros += row[j] != 0;
        ones += row[j] == 1;
    }
    tally->nonzeros += nonzeros;
    tally->ones += ones;
}

static Tally tally_rows(const Matrix *matrix, int64_t step, double *scratch) {
    Tally tally = {0};
    for (int64_t i = 0; i < matrix->rows; i += step)
        tally_row(matrix->columns, matrix_rows(matrix, i, 1, scratch), &tally);
    return tally;
}

// Collective, given this rank's nonzeros. A NaN there stands for a lack of memory, and says no.
static bool copy_pays(Team *team, const Matrix *matrix, double nonzeros) {
    enum { ENTRIES, NONZEROS, DENSE_BYTES, SPARSE_BYTES, SUMS };
    double size = (double)value_size(matrix->type);
    double entries = (double)matrix_entries(matrix);
    double sums[SUMS] = {entries, nonzeros, entries * size,
                         nonzeros * (size + sizeof(int32_t)) +
                             (double)matrix->rows * sizeof(int64_t)};
    // Whole numbers add up exactly, so every rank reaches the same verdict.
    team_sum(team, sums, SUMS);
    return sums[ENTRIES] >= FEWEST_ENTRIES && sums[NONZEROS] <= LARGEST_DENSITY * sums[ENTRIES] &&
           sums[SPARSE_BYTES] <= LARGEST_MEMORY_SHARE * sums[DENSE_BYTES];
}

typedef struct {
    ValueType type;
    void *values;
    int64_t *row_start;
    int32_t *column;
    ImputedCell *imputed;
} Copy;

// Lists the nonzero columns from `first` to `end` - 1, and returns how many entries there are then.
// It writes one place beyond them.
static int64_t list_nonzeros(const double *row, int64_t first, int64_t end, int32_t *column,
                             int64_t kept) {
#pragma GCC unroll 4
    for (int64_t j = first; j < end; j++) {
        column[kept] = (int32_t)j;
        kept += row[j] != 0;
    }
    return kept;
}

// Imputed cells come in the order of the entries, and are stored even if they are zero.
static void fill(const Rows *rows, double *scratch, Copy copy) {
    const Matrix *matrix = &rows->features;
    for (int64_t i = 0, kept = 0, cell = 0; i < matrix->rows; i++) {
        const double *row = matrix_rows(matrix, i, 1, scratch);
        int64_t next = 0;
        for (; cell < rows->imputed_count && rows->imputed[cell].row == i; cell++) {
            int64_t j = rows->imputed[cell].column;
            kept = list_nonzeros(row, next, j, copy.column, kept);
            copy.imputed[cell] = (ImputedCell){i, j, (double *)copy.values + kept};
            copy.column[kept++] = (int32_t)j;
            next = j + 1;
        }
        kept = list_nonzeros(row, next, matrix->columns, copy.column, kept);
        for (int64_t k = copy.row_start[i]; k < kept; k++)
            value_put(copy.type, copy.values, k, row[copy.column[k]]);
        copy.row_start[i + 1] = kept;
    }
}

// A sample turns most dense data away for next to nothing.
static bool sample_is_sparse(Team *team, const Matrix *matrix, double *scratch) {
    int64_t step = 1 + matrix->rows / SAMPLED_ROWS;
    double nonzeros = scratch ? (double)(tally_rows(matrix, step, scratch).nonzeros * step) : NAN;
    return copy_pays(team, matrix, nonzeros);
}

static bool try_copy(Team *team, Rows *rows, Arena *arena) {
    const Matrix *matrix = &rows->features;
    double *scratch = ARENA_NEW(arena, double, matrix->columns);
    if (!sample_is_sparse(team, matrix, scratch))
        return false;
    Tally tally = tally_rows(matrix, 1, scratch);
    int64_t entries = tally.nonzeros + rows->imputed_count;
    Copy copy = {.type = tally.ones == tally.nonzeros && rows->imputed_count == 0 ? VALUES_ONES
                                                                                  : matrix->type};
    copy.values = values_allocate(copy.type, entries, arena);
    copy.row_start = ARENA_NEW(arena, int64_t, matrix->rows + 1);
    copy.column = ARENA_NEW(arena, int32_t, entries + 1);
    copy.imputed = ARENA_NEW(arena, ImputedCell, rows->imputed_count);
    if (!copy_pays(team, matrix, arena->refused_bytes == 0 ? (double)entries : NAN))
        return false;
    fill(rows, scratch, copy);
    rows->imputed = copy.imputed;
    rows->features =
        (Matrix){matrix->rows,          matrix->columns,  copy.values, .row_start = copy.row_start,
                 .column = copy.column, .type = copy.type};
    return true;
}

void sparse_copy_if_faster(Team *team, Rows *rows, Arena *arena) {
    if (!matrix_is_sparse(&rows->features) && !try_copy(team, rows, arena))
        arena_free(arena);
}
