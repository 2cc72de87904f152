#include "io/reader/storage.h"

#include "base/vector.h"
#include "io/reader/memory.h"

// The narrow values are released as they are widened, so that the two never coexist in full.
vadmm_status storage_widen(Reader *reader) {
    const int64_t piece = INT64_C(1) << 20;
    Block *block = &reader->block;
    Block narrow = *block;
    if (narrow.type == VALUES_DOUBLE)
        return VADMM_OK;
    block->memory = (Arena){0};
    block->values = NULL;
    block->type = VALUES_DOUBLE;
    vadmm_status status = block_allocate_dense(reader, narrow.rows, narrow.columns);
    int64_t size = value_size(narrow.type);
    int64_t entries = narrow.rows * narrow.columns;
    for (int64_t k = 0; status == VADMM_OK && k < entries; k += piece) {
        int64_t count = min_count(piece, entries - k);
        values_widen(narrow.type, narrow.items, k, 1, count, block->values + k);
        block_release((char *)narrow.items + k * size, count * size);
    }
    arena_free(&narrow.memory);
    return status;
}

void storage_narrow(Block *block) {
    enum { PIECE = 1024 };
    if (!block->row_start || block->imputed_count > 0)
        return;
    int64_t entries = block->row_start[block->rows];
    block->type = values_narrowest(block->values, entries);
    if (block->type == VALUES_DOUBLE)
        return;
    // In place, through a copy of each piece: its narrow form may overlap it.
    for (int64_t k = 0; block->type != VALUES_ONES && k < entries; k += PIECE) {
        double piece[PIECE];
        int64_t count = min_count(PIECE, entries - k);
        vector_copy(count, block->values + k, piece);
        values_put(block->type, block->items, k, count, piece);
    }
    int64_t used = entries * value_size(block->type);
    block_release((char *)block->items + used, entries * (int64_t)sizeof(double) - used);
}
