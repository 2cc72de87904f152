// Copies of parts of a design. They keep the matrix's type, and dense ones are stored by rows.
#include "base/vector.h"
#include "linalg/design.h"
#include "linalg/row_parts.h"

// Rows that are copied together from a matrix stored by columns, so that both sides stay in cache.
enum { TILE_ROWS = 64 };

typedef struct {
    ValueType type;
    void *values;
    int64_t *row_start;
    int32_t *column;
} SparseArrays;

// `entries` may be an overestimate: pages that are never written take no memory.
static SparseArrays take_sparse(ValueType type, int64_t rows, int64_t entries, Arena *arena) {
    SparseArrays arrays = {.type = type};
    arrays.values = ARENA_UNSET(arena, char, value_size(type) * entries);
    arrays.row_start = ARENA_NEW(arena, int64_t, rows + 1);
    arrays.column = ARENA_UNSET(arena, int32_t, entries);
    return arrays;
}

static Matrix sparse_matrix(int64_t rows, int64_t columns, const SparseArrays *arrays) {
    return (Matrix){rows,
                    columns,
                    arrays->values,
                    .row_start = arrays->row_start,
                    .column = arrays->column,
                    .type = arrays->type};
}

typedef struct {
    uint8_t *wanted;   // for each column; a byte, so that the table stays in cache
    int32_t *position; // of a wanted column in the copy
    int32_t *picked;   // the wanted entries of a row
} ColumnChoice;

SPECIALISED void pick_entries(ValueType type, const Matrix *whole, ColumnChoice choice, Range rows,
                              int64_t kept, SparseArrays to) {
    for (int64_t i = rows.first; i < rows.end; i++) {
        int64_t start = whole->row_start[i];
        int64_t length = whole->row_start[i + 1] - start;
        int64_t count = 0;
        // Every entry is noted and only the wanted ones are kept: a branch here is unpredictable.
#pragma GCC unroll 4
        for (int64_t k = 0; k < length; k++) {
            choice.picked[count] = (int32_t)k;
            count += choice.wanted[whole->column[start + k]];
        }
        for (int64_t n = 0; n < count; n++, kept++) {
            to.column[kept] = choice.position[whole->column[start + choice.picked[n]]];
            value_copy(type, whole->values, start + choice.picked[n], to.values, kept);
        }
        to.row_start[i + 1] = kept;
    }
}

typedef struct {
    const Matrix *whole;
    int64_t count; // of the wanted columns
    ColumnChoice choice;
    SparseArrays to;
    int64_t start[MOST_THREADS]; // of each part's entries in the copy
} Picking;

// Counts the entries that go before the next part's, with all threads on each part in turn.
typedef struct {
    const int32_t *column;
    const uint8_t *wanted;
    int64_t entries;
    _Atomic int64_t found;
} Count;

static void count_wanted(void *context, int part, int parts) {
    Count *count = context;
    Range entries = threads_range(count->entries, 1, part, parts);
    int64_t found = 0;
#pragma GCC unroll 4
    for (int64_t k = entries.first; k < entries.end; k++)
        found += count->wanted[count->column[k]];
    count->found += found;
}

static void place_parts(Picking *picking, int parts) {
    const Matrix *whole = picking->whole;
    for (int part = 0; part + 1 < parts; part++) {
        Range rows = row_parts_range(whole, DESIGN_RUN, part, parts);
        int64_t first = whole->row_start[rows.first];
        Count count = {whole->column + first, picking->choice.wanted,
                       .entries = whole->row_start[rows.end] - first};
        threads_run(parts, count_wanted, &count);
        picking->start[part + 1] = picking->start[part] + count.found;
    }
}

static int64_t picked_room(int64_t count) {
    return count + 32; // a cache line apart
}

static void pick_part(void *context, int part, int parts) {
    const Picking *picking = context;
    Matrix source = *picking->whole; // a copy, which the stores cannot alias
    ColumnChoice choice = picking->choice;
    choice.picked += part * picked_room(picking->count);
    WITH_ANY_TYPE(source.type, pick_entries, &source, choice,
                  row_parts_range(&source, DESIGN_RUN, part, parts), picking->start[part],
                  picking->to);
}

static vadmm_status copy_sparse_columns(const Matrix *whole, const int64_t *columns, int64_t count,
                                        Arena *arena, Matrix *part, Error *error) {
    int parts = row_parts_count(whole);
    ColumnChoice choice;
    choice.wanted = ARENA_NEW(arena, uint8_t, whole->columns);
    choice.position = ARENA_NEW(arena, int32_t, whole->columns);
    choice.picked = ARENA_NEW(arena, int32_t, parts * picked_room(count));
    SparseArrays to = take_sparse(whole->type, whole->rows,
                                  min_count(matrix_entries(whole), whole->rows * count), arena);
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < count; j++) {
        choice.wanted[columns[j]] = 1;
        choice.position[columns[j]] = (int32_t)j;
    }
    Picking picking = {whole, count, choice, .to = to};
    place_parts(&picking, parts);
    threads_run(parts, pick_part, &picking);
    *part = sparse_matrix(whole->rows, count, &to);
    return VADMM_OK;
}

// The rows and columns of a dense copy. A NULL list stands for all.
typedef struct {
    const int64_t *rows, *columns;
    int64_t row_count, column_count;
} Selection;

static inline int64_t listed(const int64_t *list, int64_t k) {
    return list ? list[k] : k;
}

SPECIALISED void gather_from_rows(ValueType type, const Matrix *whole, Selection part,
                                  void *restrict to) {
    for (int64_t i = 0; i < part.row_count; i++)
        for (int64_t j = 0, start = listed(part.rows, i) * whole->stride; j < part.column_count;
             j++)
            value_copy(type, whole->values, start + listed(part.columns, j), to,
                       i * part.column_count + j);
}

SPECIALISED void gather_from_columns(ValueType type, const Matrix *whole, Selection part,
                                     void *restrict to) {
    for (int64_t top = 0; top < part.row_count; top += TILE_ROWS)
        for (int64_t j = 0; j < part.column_count; j++) {
            int64_t start = listed(part.columns, j) * whole->stride;
            for (int64_t i = top; i < min_count(top + TILE_ROWS, part.row_count); i++)
                value_copy(type, whole->values, start + listed(part.rows, i), to,
                           i * part.column_count + j);
        }
}

typedef struct {
    const Matrix *whole;
    Selection selection;
    ValueType type;
    char *values;
} Gathering;

static void gather_part(void *context, int part, int parts) {
    const Gathering *task = context;
    Selection own = task->selection;
    Range rows = threads_range(own.row_count, TILE_ROWS, part, parts);
    Matrix from = own.rows ? *task->whole : matrix_slice(task->whole, rows);
    own.rows = own.rows ? own.rows + rows.first : NULL;
    own.row_count = rows.end - rows.first;
    void *to = task->values + rows.first * own.column_count * value_size(task->type);
    if (from.by_columns)
        WITH_STORED_TYPE(task->type, gather_from_columns, &from, own, to);
    else
        WITH_STORED_TYPE(task->type, gather_from_rows, &from, own, to);
}

static vadmm_status copy_dense(const Matrix *whole, Selection selection, Arena *arena, Matrix *part,
                               Error *error) {
    int64_t columns = selection.column_count;
    ValueType type = columns > 0 ? whole->type : VALUES_DOUBLE;
    void *values = ARENA_UNSET(arena, char, value_size(type) * selection.row_count * columns);
    TRY(arena_status(arena, error));
    Matrix copy = {selection.row_count, columns, values, .stride = columns, .type = type};
    threads_run(row_parts_count(&copy), gather_part, &(Gathering){whole, selection, type, values});
    *part = copy;
    return VADMM_OK;
}

vadmm_status design_select_columns(const Design *whole, const int64_t *columns, int64_t count,
                                   Arena *arena, Design *part, Error *error) {
    Matrix matrix = whole->matrix;
    if (count < matrix.columns && count > 0 && matrix_is_sparse(&matrix))
        TRY(copy_sparse_columns(&whole->matrix, columns, count, arena, &matrix, error));
    else if (count < matrix.columns)
        TRY(copy_dense(&whole->matrix, (Selection){NULL, columns, matrix.rows, count}, arena,
                       &matrix, error));
    design_allocate(part, &matrix, arena);
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < count; j++) {
        part->centre[j] = whole->centre[columns[j]];
        part->scale[j] = whole->scale[columns[j]];
    }
    part->scale[count] = whole->scale[whole->size - 1];
    return VADMM_OK;
}

static vadmm_status copy_sparse_rows(const Matrix *whole, const int64_t *rows, int64_t count,
                                     Arena *arena, Matrix *part, Error *error) {
    int64_t entries = 0;
    for (int64_t i = 0; i < count; i++)
        entries += whole->row_start[rows[i] + 1] - whole->row_start[rows[i]];
    SparseArrays to = take_sparse(whole->type, count, entries, arena);
    TRY(arena_status(arena, error));
    int64_t size = value_size(whole->type);
    for (int64_t i = 0; i < count; i++) {
        MatrixRow row = matrix_row(whole, rows[i]);
        int64_t kept = to.row_start[i];
        if (row.count > 0)
            memcpy(to.column + kept, whole->column + row.first,
                   (size_t)row.count * sizeof *to.column);
        if (row.count > 0 && size > 0)
            memcpy((char *)to.values + kept * size, value_address(row.type, row.values, row.first),
                   (size_t)(row.count * size));
        to.row_start[i + 1] = kept + row.count;
    }
    *part = sparse_matrix(count, whole->columns, &to);
    return VADMM_OK;
}

vadmm_status design_select_rows(const Design *whole, const int64_t *rows, int64_t count,
                                Arena *arena, Design *part, Error *error) {
    *part = *whole;
    if (count == whole->matrix.rows)
        return VADMM_OK;
    if (matrix_is_sparse(&whole->matrix))
        return copy_sparse_rows(&whole->matrix, rows, count, arena, &part->matrix, error);
    return copy_dense(&whole->matrix, (Selection){rows, NULL, count, whole->matrix.columns}, arena,
                      &part->matrix, error);
}

// Merges row i with the shifted columns, which become full.
static int64_t merge_row(const Matrix *matrix, int64_t i, const double *shift, const int32_t *full,
                         const SparseArrays *to, int64_t kept) {
    int64_t k = matrix->row_start[i];
    int64_t end = matrix->row_start[i + 1];
    while (k < end || *full < matrix->columns) {
        bool stored = k < end && matrix->column[k] <= *full;
        int32_t j = stored ? matrix->column[k] : *full;
        double value = stored ? value_at(matrix->type, matrix->values, k++) : 0;
        value_put(VALUES_DOUBLE, to->values, kept, value - shift[j]);
        to->column[kept++] = j;
        full += j == *full;
    }
    return kept;
}

vadmm_status matrix_shift_columns(const Matrix *matrix, const double *shift, Arena *arena,
                                  Matrix *shifted, Error *error) {
    int32_t *full = ARENA_NEW(arena, int32_t, matrix->columns + 1);
    TRY(arena_status(arena, error));
    int64_t count = 0;
    for (int64_t j = 0; j < matrix->columns; j++)
        if (shift[j] != 0)
            full[count++] = (int32_t)j;
    full[count] = (int32_t)matrix->columns;
    SparseArrays to = take_sparse(VALUES_DOUBLE, matrix->rows,
                                  matrix_entries(matrix) + count * matrix->rows, arena);
    TRY(arena_status(arena, error));
    for (int64_t i = 0; i < matrix->rows; i++)
        to.row_start[i + 1] = merge_row(matrix, i, shift, full, &to, to.row_start[i]);
    *shifted = sparse_matrix(matrix->rows, matrix->columns, &to);
    return VADMM_OK;
}
