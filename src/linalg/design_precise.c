// Passes over a design in extended precision.
#include "linalg/design.h"

static long double coefficient(const Design *design, const double *z, int64_t j) {
    return (long double)z[j] * design->scale[j];
}

static long double row_product(const Design *design, const double *z, int64_t i) {
    const Matrix *matrix = &design->matrix;
    long double sum = 0;
    if (matrix_is_sparse(matrix)) {
        for (int64_t k = matrix->row_start[i]; k < matrix->row_start[i + 1]; k++)
            sum += matrix->values[k] * coefficient(design, z, matrix->column[k]);
        return sum;
    }
    for (int64_t j = 0; j < matrix->columns; j++)
        sum += ((long double)matrix->values[i * matrix->stride + j] - design->centre[j]) *
               coefficient(design, z, j);
    return sum;
}

void design_predict_precisely(const Design *design, const double *z, const double *offset,
                              double *eta) {
    const Matrix *matrix = &design->matrix;
    long double common = coefficient(design, z, matrix->columns);
    for (int64_t j = 0; matrix_is_sparse(matrix) && j < matrix->columns; j++)
        common -= design->centre[j] * coefficient(design, z, j);
    for (int64_t i = 0; i < matrix->rows; i++)
        eta[i] = (double)(common + row_product(design, z, i) - (offset ? offset[i] : 0));
}

static void add_row(const Design *design, int64_t i, long double times, long double *sum) {
    const Matrix *matrix = &design->matrix;
    sum[matrix->columns] += times;
    if (matrix_is_sparse(matrix)) {
        for (int64_t k = matrix->row_start[i]; k < matrix->row_start[i + 1]; k++)
            sum[matrix->column[k]] += times * matrix->values[k];
        return;
    }
    for (int64_t j = 0; j < matrix->columns; j++)
        sum[j] += times * ((long double)matrix->values[i * matrix->stride + j] - design->centre[j]);
}

void design_correlate_precisely(const Design *design, const double *weight,
                                const double *multiplier, long double *sum) {
    const Matrix *matrix = &design->matrix;
    for (int64_t j = 0; j < design->size; j++)
        sum[j] = 0;
    for (int64_t i = 0; i < matrix->rows; i++)
        add_row(design, i, (long double)weight[i] * multiplier[i], sum);
    for (int64_t j = 0; matrix_is_sparse(matrix) && j < matrix->columns; j++)
        sum[j] -= design->centre[j] * sum[matrix->columns];
    for (int64_t j = 0; j < design->size; j++)
        sum[j] *= design->scale[j];
}
