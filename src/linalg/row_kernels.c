#include "linalg/row_kernels.h"

#include "base/vector.h"

// Rows go four at a time, so that the vectors that they share are loaded once.
enum { ROWS = 4, LANES = 4 };
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));
#define AT(pointer) (*(const Lanes *)(pointer))

// A short last group repeats its last row.
static inline void locate_rows(const Matrix *matrix, int64_t first, int64_t end,
                               const double *row[ROWS]) {
    for (int64_t r = 0; r < ROWS; r++)
        row[r] = matrix->values + min_count(first + r, end - 1) * matrix->stride;
}

VECTORISED void dense_predict(const Matrix *matrix, int64_t first, int64_t count,
                              const double *centre, const double *coefficients, double offset,
                              double *eta) {
    int64_t columns = matrix->columns;
    int64_t whole = columns - columns % LANES;
    for (int64_t i = 0; i < count; i += ROWS) {
        const double *row[ROWS];
        locate_rows(matrix, first + i, first + count, row);
        Lanes sum[ROWS] = {{0}};
        for (int64_t j = 0; j < whole; j += LANES)
            for (int r = 0; r < ROWS; r++)
                sum[r] += (AT(row[r] + j) - AT(centre + j)) * AT(coefficients + j);
        double total[ROWS];
        for (int r = 0; r < ROWS; r++)
            total[r] = (sum[r][0] + sum[r][2]) + (sum[r][1] + sum[r][3]);
        for (int64_t j = whole; j < columns; j++)
            for (int r = 0; r < ROWS; r++)
                total[r] += (row[r][j] - centre[j]) * coefficients[j];
        for (int64_t r = 0; r < min_count(ROWS, count - i); r++)
            eta[i + r] = offset + total[r];
    }
}

VECTORISED void dense_accumulate(const Matrix *matrix, int64_t first, int64_t count,
                                 const double *centre, const double *multiplier, double *sum) {
    int64_t columns = matrix->columns;
    int64_t whole = columns - columns % LANES;
    for (int64_t i = 0; i < count; i += ROWS) {
        const double *row[ROWS];
        locate_rows(matrix, first + i, first + count, row);
        double times[ROWS];
        for (int64_t r = 0; r < ROWS; r++)
            times[r] = i + r < count ? multiplier[i + r] : 0;
        // These rows are in cache already, so the memory bus is free to fetch the next block.
        const double *next =
            matrix->values + min_count(first + count + i, matrix->rows - 1) * matrix->stride;
        for (int64_t j = 0; j < whole; j += LANES) {
            __builtin_prefetch(next + ROWS * j, 0, 2);
            Lanes shift = AT(centre + j);
            Lanes pair = (AT(row[0] + j) - shift) * times[0] + (AT(row[1] + j) - shift) * times[1];
            Lanes rest = (AT(row[2] + j) - shift) * times[2] + (AT(row[3] + j) - shift) * times[3];
            *(Lanes *)(sum + j) += pair + rest;
        }
        for (int64_t j = whole; j < columns; j++)
            for (int r = 0; r < ROWS; r++)
                sum[j] += (row[r][j] - centre[j]) * times[r];
    }
}

VECTORISED void sparse_predict(const Matrix *matrix, int64_t first, int64_t count,
                               const double *coefficients, double offset, double *eta) {
    const double *values = matrix->values;
    const int32_t *column = matrix->column;
    for (int64_t i = 0; i < count; i++) {
        int64_t k = matrix->row_start[first + i];
        int64_t end = matrix->row_start[first + i + 1];
        double even = 0;
        double odd = 0;
        for (; k + 1 < end; k += 2) {
            even += values[k] * coefficients[column[k]];
            odd += values[k + 1] * coefficients[column[k + 1]];
        }
        if (k < end)
            even += values[k] * coefficients[column[k]];
        eta[i] = offset + (even + odd);
    }
}

VECTORISED void sparse_accumulate(const Matrix *matrix, int64_t first, int64_t count,
                                  const double *multiplier, double *sum) {
    const double *values = matrix->values;
    const int32_t *column = matrix->column;
    for (int64_t i = 0; i < count; i++) {
        double times = multiplier[i];
        if (times == 0)
            continue;
        int64_t end = matrix->row_start[first + i + 1];
#pragma GCC unroll 2
        for (int64_t k = matrix->row_start[first + i]; k < end; k++)
            sum[column[k]] += times * values[k];
    }
}
