#include "io/fingerprint.h"

#include <zlib.h>

#include "base/random.h"
#include "base/vector.h"

// Sums wrap here, so that adding them over the ranks cannot overflow.
static const uint64_t SUM_MASK = (UINT64_C(1) << 42) - 1;

static uint64_t extend(uint64_t crc, const void *items, int64_t count, size_t item_size) {
    return count > 0 ? crc32_z(crc, items, (size_t)count * item_size) : crc;
}

// Of the values as doubles, so that neither their type nor their layout matters.
static uint64_t extend_by_row(uint64_t crc, MatrixRow row) {
    enum { PIECE = 1024 };
    double values[PIECE];
    if (row.column)
        crc = extend(crc, row.column, row.count, sizeof *row.column);
    for (int64_t k = 0; k < row.count; k += PIECE) {
        int64_t count = min_count(PIECE, row.count - k);
        values_widen(row.type, row.values, row.first + k * row.step, row.step, count, values);
        crc = extend(crc, values, count, sizeof *values);
    }
    return crc;
}

// A letter tells apart the same column in different roles.
static uint64_t extend_by_extra(uint64_t crc, char letter, const double *values, int64_t i) {
    return values ? extend(extend(crc, &letter, 1, 1), &values[i], 1, sizeof *values) : crc;
}

static uint64_t row_checksum(const Rows *rows, int64_t i) {
    uint64_t crc = extend(0, &rows->target[i], 1, sizeof(double));
    if (rows->weights)
        crc = extend(crc, &rows->weights[i], 1, sizeof(double));
    crc = extend_by_extra(crc, 'c', rows->counts, i);
    crc = extend_by_extra(crc, 'f', rows->fold_labels, i);
    crc = extend_by_extra(crc, 'o', rows->offset, i);
    return extend_by_row(crc, matrix_row(&rows->features, i));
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
