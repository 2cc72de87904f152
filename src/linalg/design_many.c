#include "linalg/design_many.h"

#include "base/vector.h"
#include "linalg/row_parts.h"

enum { PANEL_ROWS = 16, TILE_VECTORS = 4, LINE = 8, CHUNK = 256, WORD = 64, CACHED_COLUMNS = 8192 };

typedef double Lanes[DESIGN_LANES];

static inline void load_lanes(const RowVectors *vectors, int64_t i, double *lanes) {
    double weight = vectors->weight[i];
#pragma GCC unroll 8
    for (int64_t k = 0; k < DESIGN_LANES; k++)
        lanes[k] = k < vectors->count ? weight * vectors->vectors[k][i] : 0;
}

// Which of 64 columns are wanted, and how many before them are: small enough to stay in cache.
typedef struct {
    uint64_t bits;
    int64_t before;
} Wanted;

// The wanted entries are picked out first, without a branch that could not be predicted.
SPECIALISED void add_entries(int64_t count, const int32_t *column, const double *values,
                             const Wanted *wanted, const double *restrict lanes,
                             Lanes *restrict sums) {
    int32_t picked[CHUNK];
    double *place[CHUNK];
    int64_t kept = 0;
    for (int32_t k = 0; k < count; k++) {
        picked[kept] = k;
        kept +=
            (int64_t)(wanted[(uint32_t)column[k] / WORD].bits >> (uint32_t)column[k] % WORD & 1);
    }
    for (int64_t k = 0; k < kept; k++) {
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): kept rises by 0 or 1
        uint32_t j = (uint32_t)column[picked[k]];
        uint64_t earlier = wanted[j / WORD].bits & ((UINT64_C(1) << j % WORD) - 1);
        place[k] = sums[wanted[j / WORD].before + __builtin_popcountll(earlier)];
        __builtin_prefetch(place[k], 1);
    }
    for (int64_t k = 0; k < kept; k++) {
        double value = values[picked[k]];
        double *sum = place[k];
#pragma omp simd
        for (int l = 0; l < DESIGN_LANES; l++)
            sum[l] += value * lanes[l];
    }
}

typedef struct {
    const Matrix *matrix;
    const RowVectors *vectors;
    const Wanted *wanted;
    const int32_t *place; // on few columns: of each one's sums, or of a spare one's
} Correlation;

// For up to CHUNK rows.
SPECIALISED void add_placed_rows(ValueType type, const Correlation *task, Range rows,
                                 Lanes *restrict sums) {
    const Matrix matrix = *task->matrix;
    const RowVectors vectors = *task->vectors;
    const int32_t *place = task->place;
    int listed[CHUNK];
    int found =
        vector_list_nonzeros((int)(rows.end - rows.first), vectors.weight + rows.first, listed);
    for (int n = 0; n < found; n++) {
        // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): so many are set
        int64_t i = rows.first + listed[n];
        Lanes lanes;
        load_lanes(&vectors, i, lanes);
        for (int64_t k = matrix.row_start[i], end = matrix.row_start[i + 1]; k < end; k++) {
            double value = value_at(type, matrix.values, k);
            double *sum = sums[place[matrix.column[k]]];
#pragma omp simd
            for (int l = 0; l < DESIGN_LANES; l++)
                sum[l] += value * lanes[l];
        }
    }
}

static VECTORISED void correlate_placed(void *context, const RowPart *part) {
    const Correlation *task = context;
    for (int64_t first = part->rows.first; first < part->rows.end; first += CHUNK) {
        Range rows = {first, min_count(first + CHUNK, part->rows.end)};
        WITH_ANY_TYPE(task->matrix->type, add_placed_rows, task, rows, (Lanes *)part->sums);
    }
}

static VECTORISED void correlate_sparse(void *context, const RowPart *part) {
    const Correlation *task = context;
    const Matrix *matrix = task->matrix;
    const RowVectors *vectors = task->vectors;
    const Wanted *wanted = task->wanted;
    double *scratch = part->scratch;
    Lanes *sums = (Lanes *)part->sums;
    for (int64_t i = part->rows.first; i < part->rows.end; i++) {
        if (vectors->weight[i] == 0)
            continue;
        Lanes lanes;
        load_lanes(vectors, i, lanes);
        MatrixRow row = matrix_row(matrix, i);
        const double *values = matrix_rows(matrix, i, 1, scratch);
        for (int64_t k = 0; k < row.count; k += CHUNK)
            add_entries(min_count(CHUNK, row.count - k), matrix->column + row.first + k, values + k,
                        wanted, lanes, sums);
    }
}

static vadmm_status correlate_wanted(const Design *design, const RowVectors *vectors,
                                     const int64_t *columns, int64_t count, double *sums,
                                     Arena *arena, Error *error) {
    bool few = design->size <= CACHED_COLUMNS;
    Lanes *found = ARENA_NEW(arena, Lanes, count + 1);
    Wanted *wanted = ARENA_NEW(arena, Wanted, design->size / WORD + 1);
    int32_t *place = ARENA_NEW(arena, int32_t, few ? design->size : 0);
    if (!found || !wanted || !place)
        return arena_status(arena, error);
    for (int64_t j = 0, c = 0; few && j < design->size; j++)
        place[j] = (int32_t)(c < count && columns[c] == j ? c++ : count);
    for (int64_t c = count - 1; c >= 0; c--) {
        wanted[columns[c] / WORD].bits |= UINT64_C(1) << columns[c] % WORD;
        wanted[columns[c] / WORD].before = c;
    }
    const Matrix *matrix = &design->matrix;
    row_parts_sum(&(RowSums){matrix, vectors->weight, row_parts_count(matrix), (double *)found,
                             design->row, (count + 1) * DESIGN_LANES, design->size,
                             .add = few ? correlate_placed : correlate_sparse,
                             .context = &(Correlation){matrix, vectors, wanted, place}});
    for (int64_t c = 0; c < count; c++)
        for (int64_t k = 0; k < vectors->count; k++)
            sums[k * count + c] = found[c][k] * design->scale[columns[c]];
    return VADMM_OK;
}

// The sums of four vectors over a cache line of columns stay in registers for the whole panel.
SPECIALISED void add_tile(int64_t width, const double *const row[PANEL_ROWS],
                          Lanes lanes[PANEL_ROWS], int64_t j, int64_t first,
                          double tile[TILE_VECTORS][LINE]) {
    for (int r = 0; r < PANEL_ROWS; r++) {
        __builtin_prefetch(row[r] + j + 4 * (int64_t)LINE);
#pragma omp simd
        for (int64_t l = 0; l < width; l++)
            for (int k = 0; k < TILE_VECTORS; k++)
                tile[k][l] += lanes[r][first + k] * row[r][j + l];
    }
}

SPECIALISED void add_line(int64_t width, int64_t columns, const double *const row[PANEL_ROWS],
                          Lanes lanes[PANEL_ROWS], int64_t j, int64_t count, double *sums) {
    for (int64_t first = 0; first < count; first += TILE_VECTORS) {
        double tile[TILE_VECTORS][LINE] = {{0}};
        add_tile(width, row, lanes, j, first, tile);
#pragma GCC unroll 4
        for (int64_t k = 0; k < TILE_VECTORS; k++)
            if (first + k < count)
                vector_add(width, 1, tile[k], sums + (first + k) * columns + j);
    }
}

static VECTORISED void add_panel(int64_t columns, const double *const row[PANEL_ROWS],
                                 Lanes lanes[PANEL_ROWS], int64_t count, double *restrict sums) {
    int64_t whole = columns - columns % LINE;
    for (int64_t j = 0; j < whole; j += LINE)
        add_line(LINE, columns, row, lanes, j, count, sums);
    add_line(columns - whole, columns, row, lanes, whole, count, sums);
}

// Rows of doubles are read in place.
static int64_t row_room(const Matrix *matrix) {
    return matrix->type == VALUES_DOUBLE && !matrix->by_columns ? 0 : matrix->columns;
}

static void add_panels(void *context, const RowPart *part) {
    const Matrix *matrix = ((const Correlation *)context)->matrix;
    const RowVectors *vectors = ((const Correlation *)context)->vectors;
    for (int64_t i = part->rows.first; i < part->rows.end;) {
        const double *row[PANEL_ROWS];
        Lanes lanes[PANEL_ROWS] = {{0}};
        int filled = 0;
        for (; i < part->rows.end && filled < PANEL_ROWS; i++) {
            if (vectors->weight[i] == 0)
                continue;
            load_lanes(vectors, i, lanes[filled]);
            row[filled] = matrix_rows(matrix, i, 1, part->scratch + filled * row_room(matrix));
            filled++;
        }
        for (int r = filled; r > 0 && r < PANEL_ROWS; r++)
            row[r] = row[0];
        if (filled > 0)
            add_panel(matrix->columns, row, lanes, vectors->count, part->sums);
    }
}

static vadmm_status correlate_dense(const Design *design, const RowVectors *vectors, double *sums,
                                    Arena *arena, Error *error) {
    const Matrix *matrix = &design->matrix;
    int64_t room = PANEL_ROWS * row_room(matrix);
    double *scratch = ARENA_NEW(arena, double, room);
    TRY(arena_status(arena, error));
    vector_fill(vectors->count * matrix->columns, 0, sums);
    row_parts_sum(&(RowSums){matrix, vectors->weight, row_parts_count(matrix), sums, scratch,
                             vectors->count * matrix->columns, room, .add = add_panels,
                             .context = &(Correlation){matrix, .vectors = vectors}});
    for (int64_t k = 0; k < vectors->count; k++)
        for (int64_t j = 0; j < matrix->columns; j++)
            sums[k * matrix->columns + j] *= design->scale[j];
    return VADMM_OK;
}

vadmm_status design_correlate_many(const Design *design, const RowVectors *vectors,
                                   const int64_t *columns, int64_t count, double *sums,
                                   Error *error) {
    Arena arena = {0};
    vadmm_status status =
        matrix_is_sparse(&design->matrix)
            ? correlate_wanted(design, vectors, columns, count, sums, &arena, error)
            : correlate_dense(design, vectors, sums, &arena, error);
    arena_free(&arena);
    return status;
}

typedef struct {
    const Design *design;
    Lanes *coefficients;
    int64_t count;
    double *const *eta;
} Predictions;

// For up to CHUNK rows.
SPECIALISED void predict_rows(ValueType type, const Predictions *task, Range rows) {
    const Matrix matrix = task->design->matrix;
    Lanes *coefficients = task->coefficients;
    Lanes sums[CHUNK];
    for (int64_t i = rows.first; i < rows.end; i++) {
        Lanes sum;
        memcpy(sum, coefficients[matrix.columns], sizeof sum);
        for (int64_t k = matrix.row_start[i], end = matrix.row_start[i + 1]; k < end; k++) {
            double value = value_at(type, matrix.values, k);
#pragma omp simd
            for (int l = 0; l < DESIGN_LANES; l++)
                sum[l] += value * coefficients[matrix.column[k]][l];
        }
        memcpy(sums[i - rows.first], sum, sizeof sum);
    }
    for (int64_t l = 0; l < task->count; l++)
        for (int64_t i = 0; i < rows.end - rows.first; i++)
            // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): memcpy has set them
            task->eta[l][rows.first + i] = sums[i][l];
}

static VECTORISED void predict_sparse(void *context, int part, int parts) {
    const Predictions *task = context;
    const Matrix *matrix = &task->design->matrix;
    Range own = row_parts_range(matrix, DESIGN_RUN, part, parts);
    for (int64_t first = own.first; first < own.end; first += CHUNK) {
        Range rows = {first, min_count(first + CHUNK, own.end)};
        WITH_ANY_TYPE(matrix->type, predict_rows, task, rows);
    }
}

vadmm_status design_predict_many(const Design *design, int64_t count, const double *const *z,
                                 double *const *eta, Error *error) {
    int64_t last = design->size - 1;
    for (int64_t l = 0; !matrix_is_sparse(&design->matrix) && l < count; l++)
        design_predict(design, z[l], eta[l]);
    if (!matrix_is_sparse(&design->matrix))
        return VADMM_OK;
    Arena arena = {0};
    Lanes *coefficients = ARENA_NEW(&arena, Lanes, design->size);
    for (int64_t l = 0; coefficients && l < count; l++) {
        coefficients[last][l] = z[l][last] * design->scale[last];
        for (int64_t j = 0; j < last; j++) {
            coefficients[j][l] = z[l][j] * design->scale[j];
            coefficients[last][l] -= design->centre[j] * coefficients[j][l];
        }
    }
    if (coefficients)
        threads_run(design_parts(design), predict_sparse,
                    &(Predictions){design, coefficients, count, eta});
    vadmm_status status = arena_status(&arena, error);
    arena_free(&arena);
    return status;
}

static void add_absolute_values(void *context, const RowPart *part) {
    const Matrix *matrix = ((const Correlation *)context)->matrix;
    const double *weight = ((const Correlation *)context)->vectors->weight;
    for (int64_t i = part->rows.first; i < part->rows.end; i++) {
        MatrixRow row = matrix_row(matrix, i);
        const double *values = matrix_rows(matrix, i, 1, part->scratch);
        for (int64_t k = 0; weight[i] != 0 && k < row.count; k++)
            part->sums[row_column(&row, k)] += weight[i] * fabs(values[k]);
    }
}

void design_absolute_sums(const Design *design, const double *weight, double *sums) {
    const Matrix *matrix = &design->matrix;
    vector_fill(design->size, 0, sums);
    row_parts_sum(
        &(RowSums){matrix, weight, row_parts_count(matrix), sums, design->row, design->size,
                   design->size, .add = add_absolute_values,
                   .context = &(Correlation){matrix, .vectors = &(RowVectors){.weight = weight}}});
    for (int64_t j = 0; j < matrix->columns; j++)
        sums[j] *= design->scale[j];
}
