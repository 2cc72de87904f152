#include "io/columns/compaction.h"

#include "base/vector.h"

// Fewer columns take some tens of megabytes at most, and are left as they are.
enum { FEWEST_COLUMNS = 1 << 18, WORD_BITS = 64 };

static void renumber(Block *block, const uint64_t *used, const int32_t *before) {
    for (int64_t k = 0; k < block->row_start[block->rows]; k++) {
        int32_t word = block->column[k] / WORD_BITS;
        uint64_t lower = (UINT64_C(1) << block->column[k] % WORD_BITS) - 1;
        block->column[k] = before[word] + __builtin_popcountll(used[word] & lower);
    }
    for (int64_t i = 0; i < block->imputed_count; i++)
        block->imputed[i].column = block->column[block->imputed[i].value - block->values];
}

vadmm_status compaction_apply(Reader *reader, Compaction *compaction) {
    Block *block = &reader->block;
    if (!block->row_start || block->levels || block->columns < FEWEST_COLUMNS)
        return VADMM_OK;
    int64_t words = block->columns / WORD_BITS + 1;
    uint64_t *used = ARENA_NEW(&reader->scratch, uint64_t, words);
    int32_t *before = ARENA_NEW(&reader->scratch, int32_t, words + 1);
    TRY(reader_check_memory(reader, used && before));
    for (int64_t k = 0; k < block->row_start[block->rows]; k++)
        used[block->column[k] / WORD_BITS] |= UINT64_C(1) << block->column[k] % WORD_BITS;
    reader->team->broken |= MPI_Allreduce(MPI_IN_PLACE, used, (int)words, MPI_UINT64_T, MPI_BOR,
                                          reader->team->comm) != MPI_SUCCESS;
    for (int64_t word = 0; word < words; word++)
        before[word + 1] = before[word] + __builtin_popcountll(used[word]);
    // The default grid of lambdas asks whether columns outnumber rows; padding keeps the answer.
    int64_t rows = (int64_t)team_total(reader->team, (double)block->rows);
    int64_t columns = max_count(before[words], block->columns > rows ? rows + 1 : 1);
    if (2 * columns > block->columns)
        return VADMM_OK;
    int64_t *original = ARENA_NEW(reader->kept, int64_t, before[words]);
    TRY(reader_check_memory(reader, original));
    *compaction = (Compaction){block->columns, before[words], original};
    for (int64_t word = 0; word < words; word++)
        for (uint64_t bits = used[word]; bits; bits &= bits - 1)
            *original++ = word * WORD_BITS + __builtin_ctzll(bits);
    renumber(block, used, before);
    block->columns = columns;
    return VADMM_OK;
}
