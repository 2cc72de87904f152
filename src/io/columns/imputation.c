#include "io/columns/imputation.h"

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/reader/block.h"

// A checkpoint knows its data by a checksum, so a mean must not depend on the order of its sum.
// Values become 60-bit integers relative to their column's largest, and each half adds up exactly.
enum { HALF_BITS = 30, SMALLEST_EXPONENT = -960 };

typedef struct {
    int64_t high, low, gaps;
} Sum;

static int64_t slot_of_entry(const Block *block, int64_t row, int64_t entry) {
    return block->row_start ? block->column[entry] : entry - row * block->columns;
}

static void find_scales(Team *team, const Block *block, double *scales) {
    for (int64_t row = 0; row < block->rows; row++)
        for (int64_t k = block_first_entry(block, row); k < block_first_entry(block, row + 1);
             k++) {
            double *largest = &scales[slot_of_entry(block, row, k)];
            double size = fabs(block_value(block, k));
            *largest = size > *largest ? size : *largest;
        }
    team_max(team, scales, block->columns);
    for (int64_t slot = 0; slot < block->columns; slot++) {
        int exponent = 0;
        frexp(scales[slot], &exponent);
        scales[slot] = ldexp(1, 2 * HALF_BITS - (int)max_count(exponent, SMALLEST_EXPONENT));
    }
}

static void add_rows(const Block *block, const double *scales, Sum *sums) {
    const int64_t half = INT64_C(1) << HALF_BITS;
    for (int64_t row = 0; row < block->rows; row++)
        for (int64_t k = block_first_entry(block, row); k < block_first_entry(block, row + 1);
             k++) {
            int64_t slot = slot_of_entry(block, row, k);
            bool gap = isnan(block_value(block, k));
            int64_t scaled = gap ? 0 : (int64_t)(block_value(block, k) * scales[slot]);
            sums[slot].high += scaled / half;
            sums[slot].low += scaled % half;
            sums[slot].gaps += gap;
        }
}

static double mean_of(Sum sum, int64_t rows, double scale) {
    const int64_t half = INT64_C(1) << HALF_BITS;
    long double total = (long double)sum.high * (long double)half + (long double)sum.low;
    return rows > sum.gaps ? (double)(total / (long double)(rows - sum.gaps) / scale) : 0;
}

vadmm_status imputation_learn(Reader *reader, const double **means) {
    const Block *block = &reader->block;
    double *values = ARENA_NEW(reader->kept, double, block->columns);
    Sum *sums = ARENA_NEW(&reader->scratch, Sum, block->columns);
    TRY(reader_check_memory(reader, values && sums));
    int64_t rows = block->rows;
    find_scales(reader->team, block, values);
    add_rows(block, values, sums);
    team_sum_counts(reader->team, &sums->high,
                    block->columns * (int64_t)(sizeof(Sum) / sizeof(int64_t)));
    team_sum_counts(reader->team, &rows, 1);
    for (int64_t slot = 0; slot < block->columns; slot++)
        values[slot] =
            levels_of(block, slot).count > 0 ? 0 : mean_of(sums[slot], rows, values[slot]);
    *means = values;
    return VADMM_OK;
}

static double substitute(const Block *block, int64_t slot, const double *means) {
    TextList levels = levels_of(block, slot);
    if (levels.count == 0)
        return means[slot];
    return levels.items[levels.count - 1][0] ? NO_LEVEL : (double)(levels.count - 1);
}

static bool is_numeric_gap(const Block *block, int64_t row, int64_t entry) {
    return isnan(block->values[entry]) &&
           levels_of(block, slot_of_entry(block, row, entry)).count == 0;
}

vadmm_status imputation_list(Reader *reader) {
    Block *block = &reader->block;
    int64_t count = 0;
    for (int64_t row = 0; row < block->rows; row++)
        for (int64_t k = block_first_entry(block, row); k < block_first_entry(block, row + 1); k++)
            count += is_numeric_gap(block, row, k);
    block->imputed = ARENA_NEW(reader->kept, ImputedCell, count);
    TRY(reader_check_memory(reader, block->imputed));
    for (int64_t row = 0; block->imputed_count < count; row++)
        for (int64_t k = block_first_entry(block, row); k < block_first_entry(block, row + 1); k++)
            if (is_numeric_gap(block, row, k))
                block->imputed[block->imputed_count++] =
                    (ImputedCell){row, slot_of_entry(block, row, k), &block->values[k]};
    return VADMM_OK;
}

void imputation_apply(Block *block, const double *means) {
    for (int64_t row = 0; row < block->rows; row++)
        for (int64_t k = block_first_entry(block, row); k < block_first_entry(block, row + 1); k++)
            if (isnan(block->values[k]))
                block->values[k] = substitute(block, slot_of_entry(block, row, k), means);
}
