// Passes over a design in double-double arithmetic.
#include "base/vector.h"
#include "linalg/design.h"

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
    for (int64_t i = 0; i < matrix->rows; i++) {
        DoubleDouble start = offset ? dd_add_double(common, -offset[i]) : common;
        eta[i] = (sparse ? add_sparse_row : add_dense_row)(design, i, start).high;
    }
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

void design_correlate_precisely(const Design *design, const double *weight,
                                const double *multiplier, DoubleDouble *sum) {
    const Matrix *matrix = &design->matrix;
    for (int64_t j = 0; j < design->size; j++)
        sum[j] = dd_of(0);
    for (int64_t i = 0; i < matrix->rows; i++)
        if (weight[i] != 0 && multiplier[i] != 0)
            add_row(design, i, weight[i], multiplier[i], sum);
    for (int64_t j = 0; matrix_is_sparse(matrix) && j < matrix->columns; j++)
        if (design->centre[j] != 0)
            sum[j] = dd_add_product(sum[j], negated_centre(design, j), sum[matrix->columns]);
    for (int64_t j = 0; j < design->size; j++)
        sum[j] = (DoubleDouble){sum[j].high * design->scale[j], sum[j].low * design->scale[j]};
}
