#include "io/fingerprint.h"

#include <zlib.h>

#include "base/random.h"

// Sums wrap here, so that adding them over the ranks cannot overflow.
static const uint64_t SUM_MASK = (UINT64_C(1) << 42) - 1;

static uint64_t extend(uint64_t crc, const void *items, int64_t count, size_t item_size) {
    return count > 0 ? crc32_z(crc, items, (size_t)count * item_size) : crc;
}

static uint64_t row_checksum(const Rows *rows, int64_t i) {
    const Matrix *matrix = &rows->features;
    uint64_t crc = extend(0, &rows->target[i], 1, sizeof(double));
    if (rows->weights)
        crc = extend(crc, &rows->weights[i], 1, sizeof(double));
    if (!matrix_is_sparse(matrix))
        return extend(crc, matrix->values + i * matrix->stride, matrix->columns, sizeof(double));
    int64_t start = matrix->row_start[i];
    int64_t count = matrix->row_start[i + 1] - start;
    crc = extend(crc, matrix->column + start, count, sizeof(int32_t));
    return extend(crc, matrix->values + start, count, sizeof(double));
}

Fingerprint fingerprint_rows(Team *team, const Rows *rows) {
    int64_t count = rows->features.rows;
    int64_t first = team_count_before(team, count);
    uint64_t values = 0;
    for (int64_t i = 0; i < count; i++)
        values += random_bits(row_checksum(rows, i), 0, (uint64_t)(first + i));
    uint64_t split = random_bits((uint64_t)count, 1, (uint64_t)team->rank);
    int64_t sums[] = {count, (int64_t)(values & SUM_MASK), (int64_t)(split & SUM_MASK)};
    team_sum_counts(team, sums, 3);
    return (Fingerprint){.rows = sums[0],
                         .columns = rows->features.columns,
                         .values = sums[1] & (int64_t)SUM_MASK,
                         .split = sums[2]};
}
