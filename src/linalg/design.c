// Passes over a design.
#include "linalg/design.h"

#include "base/vector.h"
#include "linalg/column_kernels.h"
#include "linalg/row_kernels.h"

enum { THIN_SUPPORT = 32 };    // with fewer nonzeros than one in this many, they are picked out
enum { BLOCK_ENTRIES = 8192 }; // a block is read twice, the second time from cache

static void allocate_scratch(Design *design, Arena *arena) {
    design->coefficients = ARENA_NEW(arena, double, design->size);
    design->partial = ARENA_NEW(arena, double, design->size);
    design->carry = ARENA_NEW(arena, double, design->size);
    design->support = ARENA_NEW(arena, int64_t, design->size / THIN_SUPPORT + 1);
    design->row = ARENA_NEW(arena, double, design->size);
}

void design_allocate(Design *design, const Matrix *matrix, Arena *arena) {
    *design = (Design){.matrix = *matrix, .size = matrix->columns + 1};
    design->centre = ARENA_NEW(arena, double, design->size);
    design->scale = ARENA_NEW(arena, double, design->size);
    allocate_scratch(design, arena);
}

Design design_twin(const Design *design, Arena *arena) {
    Design twin = *design;
    allocate_scratch(&twin, arena);
    if (matrix_is_sparse(&design->matrix)) {
        twin.paired_coefficients = ARENA_NEW(arena, double, 2 * design->size);
        twin.paired_partial = ARENA_NEW(arena, double, 2 * design->size);
    }
    return twin;
}

static int64_t entries_per_row(const Matrix *matrix) {
    return 1 + matrix_entries(matrix) / max_count(matrix->rows, 1);
}

static int64_t block_rows(const Matrix *matrix) {
    if (matrix->by_columns)
        return DESIGN_BLOCK_LIMIT;
    int64_t rows = BLOCK_ENTRIES / entries_per_row(matrix);
    return min_count(DESIGN_BLOCK_LIMIT, max_count(8, rows - rows % 8));
}

typedef struct {
    double offset;   // added to every prediction
    int64_t support; // how many coefficients are not zero; -1 when too many to list
} Predictor;

// Puts z in the matrix's units.
static Predictor unscale(const Design *design, const double *z) {
    int64_t columns = design->matrix.columns;
    Predictor predictor = {z[columns] * design->scale[columns], 0};
    for (int64_t j = 0; j < columns; j++)
        design->coefficients[j] = z[j] * design->scale[j];
    for (int64_t j = 0; j < columns && predictor.support >= 0; j++) {
        if (z[j] == 0)
            continue;
        design->support[predictor.support] = j;
        predictor.support =
            predictor.support < design->size / THIN_SUPPORT ? predictor.support + 1 : -1;
    }
    if (matrix_is_sparse(&design->matrix))
        predictor.offset -= vector_dot(columns, design->centre, design->coefficients);
    return predictor;
}

SPECIALISED void predict_from_support(ValueType type, const Design *design, int64_t first,
                                      int64_t count, Predictor predictor, double *eta) {
    const Matrix *matrix = &design->matrix;
    for (int64_t i = 0; i < count; i++) {
        double sum = 0;
        for (int64_t k = 0; k < predictor.support; k++) {
            int64_t j = design->support[k];
            sum += (value_at(type, matrix->values, (first + i) * matrix->stride + j) -
                    design->centre[j]) *
                   design->coefficients[j];
        }
        eta[i] = predictor.offset + sum;
    }
}

static void predict_rows(const Design *design, int64_t first, int64_t count, Predictor predictor,
                         double *eta) {
    const Matrix *matrix = &design->matrix;
    if (predictor.support == 0)
        vector_fill(count, predictor.offset, eta);
    else if (matrix_is_sparse(matrix))
        row_sparse_predict(matrix, first, count, design->coefficients, predictor.offset, eta);
    else if (matrix->by_columns)
        column_predict(matrix, first, count, design->centre, design->coefficients, predictor.offset,
                       eta);
    else if (predictor.support > 0)
        WITH_STORED_TYPE(matrix->type, predict_from_support, design, first, count, predictor, eta);
    else
        row_dense_predict(matrix, first, count, design->centre, design->coefficients,
                          predictor.offset, eta);
}

static double pairwise_sum(int64_t count, const double *values) {
    if (count > 16)
        return pairwise_sum(count / 2, values) +
               pairwise_sum(count - count / 2, values + count / 2);
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += values[i];
    return sum;
}

static inline void add_compensated(double term, double *sum, double *carry) {
    double corrected = term - *carry;
    double total = *sum + corrected;
    *carry = (total - *sum) - corrected;
    *sum = total;
}

static void accumulate_rows(const Design *design, int64_t first, int64_t count,
                            const double *multiplier, double *sum) {
    const Matrix *matrix = &design->matrix;
    int64_t columns = matrix->columns;
    if (matrix_is_sparse(matrix))
        row_sparse_accumulate(matrix, first, count, multiplier, design->partial);
    else if (matrix->by_columns)
        column_accumulate(matrix, first, count, design->centre, multiplier, design->partial);
    else if (columns > 0)
        row_dense_accumulate(matrix, first, count, design->centre, multiplier, design->partial);
    add_compensated(pairwise_sum(count, multiplier), &sum[columns], &design->carry[columns]);
}

// Partial sums join the total with compensation, so rounding does not grow with the rows: the
// certificate tells zero from not zero at a few ulps.
static VECTORISED void flush_partial_sums(const Design *design, double *sum) {
    double *partial = design->partial;
    double *carry = design->carry;
    int64_t columns = design->matrix.columns;
#pragma omp simd
    for (int64_t j = 0; j < columns; j++) {
        add_compensated(partial[j], &sum[j], &carry[j]);
        partial[j] = 0;
    }
}

static void rescale_sum(const Design *design, double *sum) {
    int64_t columns = design->matrix.columns;
    if (matrix_is_sparse(&design->matrix))
        vector_add(columns, -sum[columns], design->centre, sum);
    for (int64_t j = 0; j <= columns; j++)
        sum[j] *= design->scale[j];
}

static int64_t rows_between_flushes(const Design *design) {
    return max_count(128, 32 * design->size / entries_per_row(&design->matrix));
}

// Dense rows are added in fours, or in eight lanes if they are stored by columns, which is no
// deeper. The constant covers the pairwise sum of the multipliers, the compensated total, the
// centring and the products.
int64_t design_sum_depth(const Design *design) {
    const Matrix *matrix = &design->matrix;
    int64_t rows = min_count(matrix->rows, rows_between_flushes(design) + block_rows(matrix));
    return (matrix_is_sparse(matrix) ? rows : rows / 4) + 28;
}

static Predictor begin_sweep(const Design *design, const double *z, double *sum) {
    vector_fill(design->size, 0, sum);
    vector_fill(design->size, 0, design->carry);
    return z ? unscale(design, z) : (Predictor){0};
}

static bool flush_is_due(const Design *design, int64_t done, int64_t *flushed) {
    bool due = done - *flushed >= rows_between_flushes(design) || done == design->matrix.rows;
    *flushed = due ? done : *flushed;
    return due;
}

void design_sweep(const Design *design, const double *z, RowMap map, void *context, double *sum) {
    const Matrix *matrix = &design->matrix;
    double eta[DESIGN_BLOCK_LIMIT] = {0};
    double multiplier[DESIGN_BLOCK_LIMIT];
    Predictor predictor = begin_sweep(design, z, sum);
    int64_t block = block_rows(matrix);
    for (int64_t first = 0, flushed = 0; first < matrix->rows; first += block) {
        int64_t count = min_count(block, matrix->rows - first);
        if (z)
            predict_rows(design, first, count, predictor, eta);
        map(context, first, count, eta, multiplier);
        accumulate_rows(design, first, count, multiplier, sum);
        if (flush_is_due(design, first + count, &flushed))
            flush_partial_sums(design, sum);
    }
    rescale_sum(design, sum);
}

static void predict_pair(const Sweep sweeps[2], const Predictor predictors[2], int64_t first,
                         int64_t count, double *const eta[2]) {
    const Design *twin = sweeps[1].design;
    const double *coefficients[] = {sweeps[0].design->coefficients, twin->coefficients};
    double offsets[] = {predictors[0].offset, predictors[1].offset};
    if (matrix_is_sparse(&twin->matrix))
        row_sparse_predict_pair(&twin->matrix, first, count, twin->paired_coefficients, offsets,
                                eta);
    else if (!twin->matrix.by_columns && predictors[0].support < 0 && predictors[1].support < 0)
        row_dense_predict_pair(&twin->matrix, first, count, twin->centre, coefficients, offsets,
                               eta);
    else
        for (int k = 0; k < 2; k++)
            predict_rows(sweeps[k].design, first, count, predictors[k], eta[k]);
}

static void sweep_block_of_pair(const Sweep sweeps[2], const Predictor predictors[2], int64_t first,
                                int64_t count) {
    const Design *twin = sweeps[1].design;
    int64_t columns = twin->matrix.columns;
    double values[4][DESIGN_BLOCK_LIMIT];
    double *const eta[] = {values[0], values[1]};
    double *const multiplier[] = {values[2], values[3]};
    predict_pair(sweeps, predictors, first, count, eta);
    for (int k = 0; k < 2; k++) {
        sweeps[k].map(sweeps[k].context, first, count, eta[k], multiplier[k]);
        add_compensated(pairwise_sum(count, multiplier[k]), &sweeps[k].sum[columns],
                        &sweeps[k].design->carry[columns]);
    }
    if (matrix_is_sparse(&twin->matrix))
        row_sparse_accumulate_pair(&twin->matrix, first, count, multiplier, twin->paired_partial);
    else if (twin->matrix.by_columns)
        for (int k = 0; k < 2; k++)
            column_accumulate(&twin->matrix, first, count, twin->centre, multiplier[k],
                              sweeps[k].design->partial);
    else if (columns > 0)
        row_dense_accumulate_pair(&twin->matrix, first, count, twin->centre, multiplier,
                                  (double *[]){sweeps[0].design->partial, twin->partial});
}

void design_sweep_pair(const Sweep sweeps[2]) {
    const Design *twin = sweeps[1].design;
    int64_t paired = matrix_is_sparse(&twin->matrix) ? twin->matrix.columns : 0;
    Predictor predictors[2];
    for (int k = 0; k < 2; k++) {
        predictors[k] = begin_sweep(sweeps[k].design, sweeps[k].z, sweeps[k].sum);
        for (int64_t j = 0; j < paired; j++)
            twin->paired_coefficients[2 * j + k] = sweeps[k].design->coefficients[j];
    }
    int64_t block = block_rows(&twin->matrix);
    for (int64_t first = 0, flushed = 0; first < twin->matrix.rows; first += block) {
        int64_t count = min_count(block, twin->matrix.rows - first);
        sweep_block_of_pair(sweeps, predictors, first, count);
        if (!flush_is_due(twin, first + count, &flushed))
            continue;
        for (int k = 0; k < 2; k++) {
            for (int64_t j = 0; j < paired; j++)
                sweeps[k].design->partial[j] = twin->paired_partial[2 * j + k];
            flush_partial_sums(sweeps[k].design, sweeps[k].sum);
        }
        vector_fill(2 * paired, 0, twin->paired_partial);
    }
    for (int k = 0; k < 2; k++)
        rescale_sum(sweeps[k].design, sweeps[k].sum);
}

void design_predict(const Design *design, const double *z, double *eta) {
    Predictor predictor = unscale(design, z);
    int64_t block = block_rows(&design->matrix);
    for (int64_t first = 0; first < design->matrix.rows; first += block)
        predict_rows(design, first, min_count(block, design->matrix.rows - first), predictor,
                     eta + first);
}

void design_predict_chosen(const Design *design, const double *z, const double *chosen,
                           double *eta) {
    Predictor predictor = unscale(design, z);
    vector_fill(design->matrix.rows, 0, eta);
    for (int64_t first = 0; first < design->matrix.rows; first++) {
        int64_t count = 0;
        while (count < DESIGN_RUN && first + count < design->matrix.rows &&
               chosen[first + count] != 0)
            count++;
        if (count == 0)
            continue;
        predict_rows(design, first, count, predictor, eta + first);
        first += count - 1;
    }
}

static void copy_multipliers(void *context, int64_t first, int64_t count, const double *eta,
                             double *multiplier) {
    (void)eta;
    vector_copy(count, *(const double **)context + first, multiplier);
}

void design_correlate(const Design *design, const double *multiplier, double *sum) {
    design_sweep(design, NULL, copy_multipliers, &multiplier, sum);
}

static void weigh_predictions(void *context, int64_t first, int64_t count, const double *eta,
                              double *multiplier) {
    const double *weight = *(const double **)context + first;
    for (int64_t i = 0; i < count; i++)
        multiplier[i] = weight[i] * eta[i];
}

void design_apply_gram(const Design *design, const double *weight, const double *in, double *out) {
    design_sweep(design, in, weigh_predictions, &weight, out);
}

SPECIALISED void load_dense_row(ValueType type, const Design *design, const MatrixRow *from,
                                double factor, double *restrict row) {
    const void *values = value_address(type, from->values, from->first);
    const double *centre = design->centre;
    const double *scale = design->scale;
    for (int64_t j = 0; j < from->count; j++)
        row[j] = (value_at(type, values, j * from->step) - centre[j]) * scale[j] * factor;
}

VECTORISED void design_row(const Design *design, int64_t i, double factor, double *restrict row) {
    const double *centre = design->centre;
    const double *scale = design->scale;
    int64_t columns = design->matrix.columns;
    MatrixRow from = matrix_row(&design->matrix, i);
    row[columns] = factor * scale[columns];
    if (!matrix_is_sparse(&design->matrix) && columns > 0) {
        WITH_STORED_TYPE(from.type, load_dense_row, design, &from, factor, row);
        return;
    }
    for (int64_t j = 0; j < columns; j++)
        row[j] = -centre[j] * scale[j] * factor;
    for (int64_t k = 0; k < from.count; k++) {
        int64_t j = row_column(&from, k);
        row[j] = (row_value(&from, k) - centre[j]) * scale[j] * factor;
    }
}
