// The corrected two-pass variance (Chan, Golub and LeVeque 1983), with sums that lose nothing.
#include "base/vector.h"
#include "linalg/column_moments.h"

// A mean from a far origin gains about 16 digits in each.
enum { MOST_PASSES = 4 };

// Of d = (value - mean) * unit, over the rows that store the column.
typedef struct {
    DoubleDouble first, second, weight, rows;
} ColumnSums;

static bool varies(double deviation) {
    return deviation > 0 && isfinite(deviation);
}

static inline void add_value(ColumnSums *sums, double difference, double weight) {
    sums->first = dd_add_double(sums->first, weight * difference);
    sums->second = dd_add_double(sums->second, weight * difference * difference);
}

// The entry after the last column's counts all rows.
static void add_rows(const Matrix *matrix, const double *weight, const double *mean,
                     const double *unit, ColumnSums *sums) {
    bool sparse = matrix_is_sparse(matrix);
    for (int64_t i = 0; i < matrix->rows; i++) {
        MatrixRow row = matrix_row(matrix, i);
        for (int64_t k = 0; weight[i] > 0 && k <= row.count; k++) {
            int64_t j = k == row.count ? matrix->columns : row_column(&row, k);
            if (k < row.count)
                add_value(&sums[j], (row_value(&row, k) - mean[j]) * unit[j], weight[i]);
            if (sparse) {
                sums[j].weight = dd_add_double(sums[j].weight, weight[i]);
                sums[j].rows.high++;
            }
        }
    }
}

// Returns the bound on the deviation's relative error.
static double update_column(ColumnSums sums, const ColumnSums *all, double unit, double *mean,
                            double *deviation) {
    double of_zeros = 0;
    if (sums.rows.high < all->rows.high) {
        double weight = dd_add_product(all->weight, sums.weight, dd_of(-1)).high;
        add_value(&sums, -*mean * unit, fmax(weight, 0));
        of_zeros = 2 * all->rows.high * DOUBLE_DOUBLE_EPSILON * square(*mean * unit);
    }
    double second = sums.second.high;
    double variance = fmax(second - square(sums.first.high), 1e-15 * second + DBL_MIN);
    *mean += sums.first.high / unit;
    *deviation = sqrt(variance) / unit;
    return (4 * DBL_EPSILON * second + of_zeros) / variance;
}

static void refine_once(Team *team, const Matrix *matrix, const double *weight, double *unit,
                        ColumnSums *sums, Moments *moments) {
    int64_t columns = matrix->columns;
    memset(sums, 0, (size_t)(columns + 1) * sizeof *sums);
    for (int64_t j = 0; j < columns; j++)
        unit[j] = varies(moments->deviation[j])
                      ? ldexp(1, -(int)clamp(logb(moments->deviation[j]), -1000, 1000))
                      : 0;
    add_rows(matrix, weight, moments->mean, unit, sums);
    team_sum_precisely(team, &sums->first,
                       (columns + 1) * (int64_t)(sizeof *sums / sizeof sums->first));
    moments->error = 0;
    for (int64_t j = 0; j < columns; j++)
        if (unit[j] != 0)
            moments->error =
                fmax(moments->error, update_column(sums[j], &sums[columns], unit[j],
                                                   &moments->mean[j], &moments->deviation[j]));
}

vadmm_status column_moments_refine(Team *team, const Matrix *matrix, const double *weight,
                                   Moments *moments, Error *error) {
    Arena arena = {0};
    double *unit = ARENA_NEW(&arena, double, matrix->columns);
    ColumnSums *sums = ARENA_NEW(&arena, ColumnSums, matrix->columns + 1);
    vadmm_status status = team_check_memory(team, &arena, error);
    for (int pass = 0; status == VADMM_OK && pass < MOST_PASSES; pass++) {
        refine_once(team, matrix, weight, unit, sums, moments);
        if (moments->error <= 16 * DBL_EPSILON)
            break;
    }
    arena_free(&arena);
    return status;
}
