// Passes over a design in double-double arithmetic.
#include "base/vector.h"
#include "linalg/design.h"
#include "linalg/row_parts.h"

enum { LANES = 4 }; // sums that run side by side

static inline DoubleDouble negated_centre(const Design *design, int64_t j) {
    return dd_of(-design->centre[j]);
}

// The scales are powers of two, so these products are exact.
static inline DoubleDouble coefficient(const Design *design, const double *z, const double *z_low,
                                       int64_t j) {
    return (DoubleDouble){z[j] * design->scale[j], z_low ? z_low[j] * design->scale[j] : 0};
}

// The next two read the coefficients from the design's scratch.
VECTORISED static DoubleDouble add_sparse_row(const Design *design, int64_t i, DoubleDouble sum) {
    const Matrix *matrix = &design->matrix;
    const double *row = matrix_rows(matrix, i, 1, design->row);
    for (int64_t start = matrix->row_start[i], k = start; k < matrix->row_start[i + 1]; k++) {
        int64_t j = matrix->column[k];
        DoubleDouble times = {design->coefficients[j], design->carry[j]};
        if (times.high != 0)
            sum = dd_add_product(sum, dd_of(row[k - start]), times);
    }
    return sum;
}

static inline DoubleDouble add_entry(const Design *design, const double *row, int64_t j,
                                     DoubleDouble sum) {
    return dd_add_product(sum, two_sum(row[j], -design->centre[j]),
                          (DoubleDouble){design->coefficients[j], design->carry[j]});
}

VECTORISED static DoubleDouble add_dense_row(const Design *design, int64_t i, DoubleDouble sum) {
    const double *row = matrix_rows(&design->matrix, i, 1, design->row);
    int64_t columns = design->matrix.columns;
    int64_t whole = columns - columns % LANES;
    double high[LANES] = {0};
    double low[LANES] = {0};
    for (int64_t j = 0; j < whole; j += LANES) {
        for (int64_t l = 0; l < LANES; l++) {
            DoubleDouble next = add_entry(design, row, j + l, (DoubleDouble){high[l], low[l]});
            high[l] = next.high;
            low[l] = next.low;
        }
    }
    for (int64_t l = 0; whole > 0 && l < LANES; l++)
        sum = dd_add(sum, (DoubleDouble){high[l], low[l]});
    for (int64_t j = whole; j < columns; j++)
        sum = add_entry(design, row, j, sum);
    return sum;
}

typedef struct {
    const Design *design;
    DoubleDouble common;
    const double *offset;
    double *eta;
} Prediction;

static void predict_part(void *context, int part, int parts) {
    const Prediction *task = context;
    Design own = *task->design;
    own.row = design_for_part(task->design, part).row;
    bool sparse = matrix_is_sparse(&own.matrix);
    Range rows = row_parts_range(&own.matrix, DESIGN_RUN, part, parts);
    for (int64_t i = rows.first; i < rows.end; i++) {
        DoubleDouble start =
            task->offset ? dd_add_double(task->common, -task->offset[i]) : task->common;
        task->eta[i] = (sparse ? add_sparse_row : add_dense_row)(&own, i, start).high;
    }
}

void design_predict_precisely(const Design *design, const double *z, const double *z_low,
                              const double *offset, double *eta) {
    const Matrix *matrix = &design->matrix;
    bool sparse = matrix_is_sparse(matrix);
    DoubleDouble common = coefficient(design, z, z_low, matrix->columns);
    for (int64_t j = 0; j < matrix->columns; j++) {
        DoubleDouble times = coefficient(design, z, z_low, j);
        design->coefficients[j] = times.high;
        design->carry[j] = times.low;
        if (sparse && times.high != 0)
            common = dd_add_product(common, negated_centre(design, j), times);
    }
    threads_run(design_parts(design), predict_part, &(Prediction){design, common, offset, eta});
}

VECTORISED static void add_row(const Design *design, int64_t i, double weight, double multiplier,
                               DoubleDouble *restrict sum) {
    const Matrix *matrix = &design->matrix;
    DoubleDouble times = two_product(weight, multiplier);
    sum[matrix->columns] = dd_add(sum[matrix->columns], times);
    const double *row = matrix_rows(matrix, i, 1, design->row);
    if (matrix_is_sparse(matrix)) {
        for (int64_t start = matrix->row_start[i], k = start; k < matrix->row_start[i + 1]; k++) {
            int64_t j = matrix->column[k];
            sum[j] = dd_add_product(sum[j], dd_of(row[k - start]), times);
        }
        return;
    }
    const double *centre = design->centre;
    for (int64_t j = 0, columns = matrix->columns; j < columns; j++)
        sum[j] = dd_add_product(sum[j], two_sum(row[j], -centre[j]), times);
}

typedef struct {
    const Design *design;
    const double *weight, *multiplier;
    DoubleDouble *sum, *further_sums; // of part 0, and of the others
} Correlation;

static void correlate_part(void *context, int part, int parts) {
    const Correlation *task = context;
    Design own = design_for_part(task->design, part);
    DoubleDouble *sum = part == 0 ? task->sum : task->further_sums + (part - 1) * own.size;
    Range rows = row_parts_range(&own.matrix, DESIGN_RUN, part, parts);
    for (int64_t j = 0; j < own.size; j++)
        sum[j] = dd_of(0);
    for (int64_t i = rows.first; i < rows.end; i++)
        if (task->weight[i] != 0 && task->multiplier[i] != 0)
            add_row(&own, i, task->weight[i], task->multiplier[i], sum);
}

// A term meets no more additions than there are rows, as on one thread.
void design_correlate_precisely(const Design *design, const double *weight,
                                const double *multiplier, DoubleDouble *sum) {
    const Matrix *matrix = &design->matrix;
    Arena arena = {0};
    int parts = design_parts(design);
    int64_t further = (parts - 1) * design->size;
    DoubleDouble *sums = further > 0 ? ARENA_NEW(&arena, DoubleDouble, further) : NULL;
    threads_run(sums ? parts : 1, correlate_part,
                &(Correlation){design, weight, multiplier, sum, sums});
    for (int64_t first = 0; sums && first < further; first += design->size)
        for (int64_t j = 0; j < design->size; j++)
            sum[j] = dd_add(sum[j], sums[first + j]);
    arena_free(&arena);
    for (int64_t j = 0; matrix_is_sparse(matrix) && j < matrix->columns; j++)
        if (design->centre[j] != 0)
            sum[j] = dd_add_product(sum[j], negated_centre(design, j), sum[matrix->columns]);
    for (int64_t j = 0; j < design->size; j++)
        sum[j] = (DoubleDouble){sum[j].high * design->scale[j], sum[j].low * design->scale[j]};
}
