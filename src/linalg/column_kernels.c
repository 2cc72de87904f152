#include "linalg/column_kernels.h"

#include "base/vector.h"
#include "linalg/lanes.h"

enum { LINE_BYTES = 64, COLUMNS_AHEAD = 2 };

// The rows of a block are too short a stretch of each column for the hardware to fetch it in time.
SPECIALISED void fetch_column(ValueType type, const Matrix *matrix, int64_t first, int64_t count,
                              int64_t j) {
    const char *start = value_address(type, matrix->values, j * matrix->stride + first);
    for (int64_t byte = 0; byte < count * value_size(type); byte += LINE_BYTES)
        __builtin_prefetch(start + byte, 0, 2);
}

SPECIALISED void predict(ValueType type, const Matrix *matrix, int64_t first, int64_t count,
                         const double *centre, const double *coefficients, double *restrict eta) {
    for (int64_t j = 0; j < matrix->columns; j++) {
        if (j + COLUMNS_AHEAD < matrix->columns && coefficients[j + COLUMNS_AHEAD] != 0)
            fetch_column(type, matrix, first, count, j + COLUMNS_AHEAD);
        if (coefficients[j] == 0)
            continue;
        const void *column = value_address(type, matrix->values, j * matrix->stride + first);
        for (int64_t i = 0; i < count; i++)
            eta[i] += (value_at(type, column, i) - centre[j]) * coefficients[j];
    }
}

static VECTORISED void cloned_column_predict(const Matrix *matrix, int64_t first, int64_t count,
                                             const double *centre, const double *coefficients,
                                             double offset, double *eta) {
    vector_fill(count, 0, eta);
    WITH_STORED_TYPE(matrix->type, predict, matrix, first, count, centre, coefficients, eta);
    for (int64_t i = 0; i < count; i++)
        eta[i] += offset;
}

void column_predict(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                    const double *coefficients, double offset, double *eta) {
    cloned_column_predict(matrix, first, count, centre, coefficients, offset, eta);
}

SPECIALISED void accumulate(ValueType type, const Matrix *matrix, int64_t first, int64_t count,
                            const double *centre, const double *multiplier, double *restrict sum) {
    int64_t whole = count - count % LANES;
    for (int64_t j = 0; j < matrix->columns; j++) {
        if (j + COLUMNS_AHEAD < matrix->columns)
            fetch_column(type, matrix, first, count, j + COLUMNS_AHEAD);
        const void *column = value_address(type, matrix->values, j * matrix->stride + first);
        double lane[LANES] = {0};
        for (int64_t i = 0; i < whole; i += LANES) {
            Lanes x;
            lanes_load(type, column, i, &x);
#pragma omp simd
            for (int64_t l = 0; l < LANES; l++)
                lane[l] += (lane_at(type, &x, l) - centre[j]) * multiplier[i + l];
        }
        for (int64_t i = whole; i < count; i++)
            lane[i - whole] += (value_at(type, column, i) - centre[j]) * multiplier[i];
        sum[j] += lanes_sum(lane);
    }
}

static VECTORISED void cloned_column_accumulate(const Matrix *matrix, int64_t first, int64_t count,
                                                const double *centre, const double *multiplier,
                                                double *sum) {
    WITH_STORED_TYPE(matrix->type, accumulate, matrix, first, count, centre, multiplier, sum);
}

void column_accumulate(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                       const double *multiplier, double *sum) {
    cloned_column_accumulate(matrix, first, count, centre, multiplier, sum);
}
