#include "linalg/row_kernels.h"

#include "base/vector.h"
#include "linalg/lanes.h"

// Rows go four at a time, so that the vectors that they share are loaded once, and columns go a
// cache line at a time.
enum { ROWS = 4, LONG_ROW = 4096 };

// A short last group repeats its last row.
SPECIALISED void locate_rows(ValueType type, const Matrix *matrix, int64_t first, int64_t end,
                             const void *row[ROWS]) {
    for (int64_t r = 0; r < ROWS; r++)
        row[r] =
            value_address(type, matrix->values, min_count(first + r, end - 1) * matrix->stride);
}

// The hardware stops fetching while a kernel works on rows that are in cache, and a pass then runs
// at half the speed of memory. So a kernel asks for two later rows for every four that it reads.
// Rows too long for the cache are long enough for the hardware, and need no help.
SPECIALISED const void *rows_ahead(ValueType type, const Matrix *matrix, int64_t row) {
    if (matrix->columns > LONG_ROW || row + 3 > matrix->rows)
        return NULL;
    return value_address(type, matrix->values, row * matrix->stride);
}

SPECIALISED void fetch_two_rows(ValueType type, const void *ahead, int64_t j) {
    if (!ahead)
        return;
    __builtin_prefetch(value_address(type, ahead, 2 * j), 0, 2);
    if (type == VALUES_DOUBLE)
        __builtin_prefetch(value_address(type, ahead, 2 * j + LANES), 0, 2);
}

SPECIALISED void load_rows(ValueType type, const void *const row[ROWS], int count, int64_t j,
                           Lanes lanes[ROWS]) {
#pragma GCC unroll 4
    for (int r = 0; r < count; r++)
        lanes_load(type, row[r], j, &lanes[r]);
}

SPECIALISED void dense_predict(ValueType type, const Matrix *matrix, int64_t first, int64_t count,
                               const double *centre, const double *coefficients, double offset,
                               double *eta) {
    int64_t columns = matrix->columns;
    int64_t whole = columns - columns % LANES;
    for (int64_t i = 0; i < count; i += ROWS) {
        const void *row[ROWS];
        locate_rows(type, matrix, first + i, first + count, row);
        const void *ahead = rows_ahead(type, matrix, first + count + i / 2);
        double sum[ROWS][LANES] = {{0}};
        for (int64_t j = 0; j < whole; j += LANES) {
            fetch_two_rows(type, ahead, j);
            Lanes x[ROWS];
            load_rows(type, row, ROWS, j, x);
#pragma omp simd
            for (int64_t l = 0; l < LANES; l++)
                for (int r = 0; r < ROWS; r++)
                    sum[r][l] += (lane_at(type, &x[r], l) - centre[j + l]) * coefficients[j + l];
        }
        double total[ROWS];
        for (int r = 0; r < ROWS; r++)
            total[r] = lanes_sum(sum[r]);
        for (int64_t j = whole; j < columns; j++)
            for (int r = 0; r < ROWS; r++)
                total[r] += (value_at(type, row[r], j) - centre[j]) * coefficients[j];
        for (int64_t r = 0; r < min_count(ROWS, count - i); r++)
            eta[i + r] = offset + total[r];
    }
}

static VECTORISED void cloned_row_dense_predict(const Matrix *matrix, int64_t first, int64_t count,
                                                const double *centre, const double *coefficients,
                                                double offset, double *eta) {
    WITH_STORED_TYPE(matrix->type, dense_predict, matrix, first, count, centre, coefficients,
                     offset, eta);
}

void row_dense_predict(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                       const double *coefficients, double offset, double *eta) {
    cloned_row_dense_predict(matrix, first, count, centre, coefficients, offset, eta);
}

static inline bool all_zero(const double times[ROWS]) {
    return times[0] == 0 && times[1] == 0 && times[2] == 0 && times[3] == 0;
}

static inline double combine(const double x[ROWS], const double times[ROWS], double centre) {
    return ((x[0] - centre) * times[0] + (x[1] - centre) * times[1]) +
           ((x[2] - centre) * times[2] + (x[3] - centre) * times[3]);
}

SPECIALISED double combine_rows(ValueType type, const void *const row[ROWS],
                                const double times[ROWS], double centre, int64_t j) {
    const double x[] = {value_at(type, row[0], j), value_at(type, row[1], j),
                        value_at(type, row[2], j), value_at(type, row[3], j)};
    return combine(x, times, centre);
}

SPECIALISED double combine_lanes(ValueType type, const Lanes lanes[ROWS], const double times[ROWS],
                                 double centre, int64_t l) {
    const double x[] = {lane_at(type, &lanes[0], l), lane_at(type, &lanes[1], l),
                        lane_at(type, &lanes[2], l), lane_at(type, &lanes[3], l)};
    return combine(x, times, centre);
}

SPECIALISED void dense_accumulate(ValueType type, const Matrix *matrix, int64_t first,
                                  int64_t count, const double *centre, const double *multiplier,
                                  double *restrict sum) {
    int64_t columns = matrix->columns;
    int64_t whole = columns - columns % LANES;
    for (int64_t i = 0; i < count; i += ROWS) {
        const void *row[ROWS];
        locate_rows(type, matrix, first + i, first + count, row);
        const void *ahead = rows_ahead(type, matrix, first + count + (count + i) / 2);
        double times[ROWS];
        for (int64_t r = 0; r < ROWS; r++)
            times[r] = i + r < count ? multiplier[i + r] : 0;
        if (all_zero(times))
            continue;
        for (int64_t j = 0; j < whole; j += LANES) {
            fetch_two_rows(type, ahead, j);
            Lanes x[ROWS];
            load_rows(type, row, ROWS, j, x);
#pragma omp simd
            for (int64_t l = 0; l < LANES; l++)
                sum[j + l] += combine_lanes(type, x, times, centre[j + l], l);
        }
        for (int64_t j = whole; j < columns; j++)
            sum[j] += combine_rows(type, row, times, centre[j], j);
    }
}

static VECTORISED void cloned_row_dense_accumulate(const Matrix *matrix, int64_t first,
                                                   int64_t count, const double *centre,
                                                   const double *multiplier, double *sum) {
    WITH_STORED_TYPE(matrix->type, dense_accumulate, matrix, first, count, centre, multiplier, sum);
}

void row_dense_accumulate(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                          const double *multiplier, double *sum) {
    cloned_row_dense_accumulate(matrix, first, count, centre, multiplier, sum);
}

// Two rows at a time, for as many sums as the registers hold.
SPECIALISED void dense_predict_pair(ValueType type, const Matrix *matrix, int64_t first,
                                    int64_t count, const double *centre,
                                    const double *const coefficients[2], const double offset[2],
                                    double *const eta[2]) {
    int64_t columns = matrix->columns;
    int64_t whole = columns - columns % LANES;
    const double *of[] = {coefficients[0], coefficients[1]};
    for (int64_t i = 0; i < count; i += 2) {
        const void *row[ROWS];
        locate_rows(type, matrix, first + i, first + count, row);
        const void *ahead = rows_ahead(type, matrix, first + count + i / 2);
        double sum[4][LANES] = {{0}};
        for (int64_t j = 0; j < whole; j += LANES) {
            if (ahead)
                __builtin_prefetch(value_address(type, ahead, j), 0, 2);
            Lanes x[ROWS];
            load_rows(type, row, 2, j, x);
#pragma omp simd
            for (int64_t l = 0; l < LANES; l++)
                for (int k = 0; k < 4; k++)
                    sum[k][l] += (lane_at(type, &x[k / 2], l) - centre[j + l]) * of[k % 2][j + l];
        }
        double total[4];
        for (int k = 0; k < 4; k++)
            total[k] = lanes_sum(sum[k]);
        for (int64_t j = whole; j < columns; j++)
            for (int k = 0; k < 4; k++)
                total[k] += (value_at(type, row[k / 2], j) - centre[j]) * of[k % 2][j];
        for (int64_t k = 0; k < 2 * min_count(2, count - i); k++)
            eta[k % 2][i + k / 2] = offset[k % 2] + total[k];
    }
}

static VECTORISED void cloned_row_dense_predict_pair(const Matrix *matrix, int64_t first,
                                                     int64_t count, const double *centre,
                                                     const double *const coefficients[2],
                                                     const double offset[2], double *const eta[2]) {
    WITH_STORED_TYPE(matrix->type, dense_predict_pair, matrix, first, count, centre, coefficients,
                     offset, eta);
}

void row_dense_predict_pair(const Matrix *matrix, int64_t first, int64_t count,
                            const double *centre, const double *const coefficients[2],
                            const double offset[2], double *const eta[2]) {
    cloned_row_dense_predict_pair(matrix, first, count, centre, coefficients, offset, eta);
}

SPECIALISED void dense_accumulate_pair(ValueType type, const Matrix *matrix, int64_t first,
                                       int64_t count, const double *centre,
                                       double *const multiplier[2], double *const sum[2]) {
    int64_t columns = matrix->columns;
    int64_t whole = columns - columns % LANES;
    double *restrict one = sum[0];
    double *restrict other = sum[1];
    for (int64_t i = 0; i < count; i += ROWS) {
        const void *row[ROWS];
        locate_rows(type, matrix, first + i, first + count, row);
        const void *ahead = rows_ahead(type, matrix, first + count + (count + i) / 2);
        double times[2][ROWS];
        for (int64_t r = 0; r < ROWS; r++) {
            times[0][r] = i + r < count ? multiplier[0][i + r] : 0;
            times[1][r] = i + r < count ? multiplier[1][i + r] : 0;
        }
        if (all_zero(times[0]) && all_zero(times[1]))
            continue;
        for (int64_t j = 0; j < whole; j += LANES) {
            fetch_two_rows(type, ahead, j);
            Lanes x[ROWS];
            load_rows(type, row, ROWS, j, x);
#pragma omp simd
            for (int64_t l = 0; l < LANES; l++) {
                double to_other = combine_lanes(type, x, times[1], centre[j + l], l);
                one[j + l] += combine_lanes(type, x, times[0], centre[j + l], l);
                other[j + l] += to_other;
            }
        }
        for (int64_t j = whole; j < columns; j++) {
            one[j] += combine_rows(type, row, times[0], centre[j], j);
            other[j] += combine_rows(type, row, times[1], centre[j], j);
        }
    }
}

static VECTORISED void cloned_row_dense_accumulate_pair(const Matrix *matrix, int64_t first,
                                                        int64_t count, const double *centre,
                                                        double *const multiplier[2],
                                                        double *const sum[2]) {
    WITH_STORED_TYPE(matrix->type, dense_accumulate_pair, matrix, first, count, centre, multiplier,
                     sum);
}

void row_dense_accumulate_pair(const Matrix *matrix, int64_t first, int64_t count,
                               const double *centre, double *const multiplier[2],
                               double *const sum[2]) {
    cloned_row_dense_accumulate_pair(matrix, first, count, centre, multiplier, sum);
}

SPECIALISED void sparse_predict(ValueType type, const Matrix *matrix, int64_t first, int64_t count,
                                const double *coefficients, double offset, double *eta) {
    const void *values = matrix->values;
    const int32_t *column = matrix->column;
    for (int64_t i = 0; i < count; i++) {
        int64_t k = matrix->row_start[first + i];
        int64_t end = matrix->row_start[first + i + 1];
        double even = 0;
        double odd = 0;
        for (; k + 1 < end; k += 2) {
            even += value_at(type, values, k) * coefficients[column[k]];
            odd += value_at(type, values, k + 1) * coefficients[column[k + 1]];
        }
        if (k < end)
            even += value_at(type, values, k) * coefficients[column[k]];
        eta[i] = offset + (even + odd);
    }
}

static VECTORISED void cloned_row_sparse_predict(const Matrix *matrix, int64_t first, int64_t count,
                                                 const double *coefficients, double offset,
                                                 double *eta) {
    WITH_ANY_TYPE(matrix->type, sparse_predict, matrix, first, count, coefficients, offset, eta);
}

void row_sparse_predict(const Matrix *matrix, int64_t first, int64_t count,
                        const double *coefficients, double offset, double *eta) {
    cloned_row_sparse_predict(matrix, first, count, coefficients, offset, eta);
}

SPECIALISED void sparse_accumulate(ValueType type, const Matrix *matrix, int64_t first,
                                   int64_t count, const double *multiplier, double *sum) {
    const void *values = matrix->values;
    const int32_t *column = matrix->column;
    int listed[ROW_KERNEL_LIMIT];
    for (int n = 0, found = vector_list_nonzeros((int)count, multiplier, listed); n < found; n++) {
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): so many are set
        int64_t i = listed[n];
        double times = multiplier[i];
        int64_t end = matrix->row_start[first + i + 1];
        int64_t ahead = matrix_fetch_distance(matrix, first + i);
#pragma GCC unroll 2
        for (int64_t k = matrix->row_start[first + i]; k < end; k++) {
            if (ahead)
                __builtin_prefetch(&sum[column[k + ahead]], 1);
            sum[column[k]] += times * value_at(type, values, k);
        }
    }
}

static VECTORISED void cloned_row_sparse_accumulate(const Matrix *matrix, int64_t first,
                                                    int64_t count, const double *multiplier,
                                                    double *sum) {
    WITH_ANY_TYPE(matrix->type, sparse_accumulate, matrix, first, count, multiplier, sum);
}

void row_sparse_accumulate(const Matrix *matrix, int64_t first, int64_t count,
                           const double *multiplier, double *sum) {
    cloned_row_sparse_accumulate(matrix, first, count, multiplier, sum);
}

typedef double Pair __attribute__((vector_size(2 * sizeof(double)), may_alias));

SPECIALISED void sparse_predict_pair(ValueType type, const Matrix *matrix, int64_t first,
                                     int64_t count, const double *coefficients,
                                     const double offset[2], double *const eta[2]) {
    const void *values = matrix->values;
    const int32_t *column = matrix->column;
    const Pair *pairs = (const Pair *)coefficients;
    for (int64_t i = 0; i < count; i++) {
        int64_t k = matrix->row_start[first + i];
        int64_t end = matrix->row_start[first + i + 1];
        Pair even = {0, 0};
        Pair odd = {0, 0};
        for (; k + 1 < end; k += 2) {
            even += value_at(type, values, k) * pairs[column[k]];
            odd += value_at(type, values, k + 1) * pairs[column[k + 1]];
        }
        if (k < end)
            even += value_at(type, values, k) * pairs[column[k]];
        eta[0][i] = offset[0] + (even[0] + odd[0]);
        eta[1][i] = offset[1] + (even[1] + odd[1]);
    }
}

static VECTORISED void cloned_row_sparse_predict_pair(const Matrix *matrix, int64_t first,
                                                      int64_t count, const double *coefficients,
                                                      const double offset[2],
                                                      double *const eta[2]) {
    WITH_ANY_TYPE(matrix->type, sparse_predict_pair, matrix, first, count, coefficients, offset,
                  eta);
}

void row_sparse_predict_pair(const Matrix *matrix, int64_t first, int64_t count,
                             const double *coefficients, const double offset[2],
                             double *const eta[2]) {
    cloned_row_sparse_predict_pair(matrix, first, count, coefficients, offset, eta);
}

SPECIALISED void sparse_accumulate_pair(ValueType type, const Matrix *matrix, int64_t first,
                                        int64_t count, double *const multiplier[2], double *sum) {
    const void *values = matrix->values;
    const int32_t *column = matrix->column;
    Pair *pairs = (Pair *)sum;
    for (int64_t i = 0; i < count; i++) {
        Pair times = {multiplier[0][i], multiplier[1][i]};
        int64_t end = matrix->row_start[first + i + 1];
        int64_t ahead = matrix_fetch_distance(matrix, first + i);
#pragma GCC unroll 2
        for (int64_t k = matrix->row_start[first + i]; k < end; k++) {
            if (ahead)
                __builtin_prefetch(&pairs[column[k + ahead]], 1);
            pairs[column[k]] += times * value_at(type, values, k);
        }
    }
}

static VECTORISED void cloned_row_sparse_accumulate_pair(const Matrix *matrix, int64_t first,
                                                         int64_t count, double *const multiplier[2],
                                                         double *sum) {
    WITH_ANY_TYPE(matrix->type, sparse_accumulate_pair, matrix, first, count, multiplier, sum);
}

void row_sparse_accumulate_pair(const Matrix *matrix, int64_t first, int64_t count,
                                double *const multiplier[2], double *sum) {
    cloned_row_sparse_accumulate_pair(matrix, first, count, multiplier, sum);
}
