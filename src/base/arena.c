#include "base/arena.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64 };

struct ArenaBlock {
    ArenaBlock *next;
};

// Large blocks are streamed over, and faulting them in page by page costs more than a pass.
static void prefer_huge_pages(void *block, size_t bytes) {
    const size_t huge = (size_t)2 << 20;
    size_t skipped = (huge - (uintptr_t)block % huge) % huge;
    if (bytes >= skipped + huge)
        madvise((char *)block + skipped, (bytes - skipped) / huge * huge, MADV_HUGEPAGE);
}

static void *take(Arena *arena, int64_t count, size_t item_size, bool zeroed) {
    const size_t overhead = sizeof(ArenaBlock) + CACHE_LINE;
    bool representable = count >= 0 && (size_t)count <= (PTRDIFF_MAX - overhead) / item_size;
    // calloc leaves large blocks untouched, so pages that are never used cost nothing.
    size_t bytes = (size_t)count * item_size + overhead;
    ArenaBlock *block = !representable ? NULL : zeroed ? calloc(1, bytes) : malloc(bytes);
    if (!block) {
        if (arena->refused_bytes == 0)
            arena->refused_bytes = (double)(uint64_t)count * (double)item_size + (double)overhead;
        return NULL;
    }
    prefer_huge_pages(block, (size_t)count * item_size);
    block->next = arena->blocks;
    arena->blocks = block;
    char *start = (char *)(block + 1);
    return start + (CACHE_LINE - (uintptr_t)start % CACHE_LINE);
}

void *arena_take(Arena *arena, int64_t count, size_t item_size) {
    return take(arena, count, item_size, true);
}

void *arena_take_unset(Arena *arena, int64_t count, size_t item_size) {
    return take(arena, count, item_size, false);
}

void *arena_copy(Arena *arena, const void *items, int64_t count, size_t item_size) {
    void *copy = arena_take_unset(arena, count, item_size);
    if (copy && count > 0)
        memcpy(copy, items, (size_t)count * item_size);
    return copy;
}

char *arena_copy_text(Arena *arena, const char *text) {
    return arena_copy(arena, text, (int64_t)strlen(text) + 1, 1);
}

vadmm_status arena_status(const Arena *arena, Error *error) {
    if (arena->refused_bytes == 0)
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_MEMORY,
                "out of memory: a rank could not get %.0f MB more; use more nodes or fewer columns",
                1 + arena->refused_bytes / 1e6);
}

void arena_adopt(Arena *arena, Arena *other) {
    ArenaBlock **last = &other->blocks;
    while (*last)
        last = &(*last)->next;
    *last = arena->blocks;
    arena->blocks = other->blocks;
    if (arena->refused_bytes == 0)
        arena->refused_bytes = other->refused_bytes;
    *other = (Arena){0};
}

void arena_free(Arena *arena) {
    while (arena->blocks) {
        ArenaBlock *next = arena->blocks->next;
        free(arena->blocks);
        arena->blocks = next;
    }
    arena->refused_bytes = 0;
}
