#include "base/arena.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64, LEAST_RECYCLED = 1 << 20, LEAST_MAPPED = 2 << 20 };

struct ArenaBlock {
    ArenaBlock *next;
    size_t reusable_bytes; // 0 for a block that is not worth keeping
    size_t mapped_bytes;   // 0 for one from malloc
};

static void free_block(ArenaBlock *block) {
    if (block->mapped_bytes > 0)
        munmap(block, block->mapped_bytes);
    else
        free(block);
}

static void free_list(ArenaBlock **list) {
    while (*list) {
        ArenaBlock *next = (*list)->next;
        free_block(*list);
        *list = next;
    }
}

// Large blocks are streamed over, and faulting them in page by page costs more than a pass.
static void prefer_huge_pages(void *block, size_t bytes) {
    const size_t huge = (size_t)2 << 20;
    size_t skipped = (huge - (uintptr_t)block % huge) % huge;
    if (bytes >= skipped + huge)
        madvise((char *)block + skipped, (bytes - skipped) / huge * huge, MADV_HUGEPAGE);
}

static ArenaBlock *map_block(size_t bytes) {
    void *pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

// Mapped pages that are never used cost nothing. calloc would map them too, but only until it has a
// freed block to clear instead.
static ArenaBlock *new_block(size_t bytes, bool zeroed) {
    bool mapped = zeroed && bytes >= LEAST_MAPPED;
    ArenaBlock *block = mapped ? map_block(bytes) : zeroed ? calloc(1, bytes) : malloc(bytes);
    if (!block)
        return NULL;
    block->mapped_bytes = mapped ? bytes : 0;
    prefer_huge_pages(block, bytes);
    block->reusable_bytes = !zeroed && bytes >= LEAST_RECYCLED ? bytes : 0;
    return block;
}

static ArenaBlock *find_block(Arena *arena, size_t bytes, bool zeroed) {
    if (zeroed || bytes < LEAST_RECYCLED)
        return new_block(bytes, zeroed);
    for (ArenaBlock **link = &arena->spares; *link; link = &(*link)->next) {
        ArenaBlock *spare = *link;
        if (bytes <= spare->reusable_bytes && bytes > spare->reusable_bytes / 4 * 3) {
            *link = spare->next;
            return spare;
        }
    }
    free_list(&arena->spares);
    return new_block(bytes, false);
}

static void *take(Arena *arena, int64_t count, size_t item_size, bool zeroed) {
    const size_t overhead = sizeof(ArenaBlock) + CACHE_LINE;
    bool representable = count >= 0 && (size_t)count <= (PTRDIFF_MAX - overhead) / item_size;
    ArenaBlock *block =
        representable ? find_block(arena, (size_t)count * item_size + overhead, zeroed) : NULL;
    if (!block) {
        if (arena->refused_bytes == 0)
            arena->refused_bytes = (double)(uint64_t)count * (double)item_size + (double)overhead;
        return NULL;
    }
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
    free_list(&other->spares);
    *other = (Arena){0};
}

void arena_free(Arena *arena) {
    free_list(&arena->blocks);
    free_list(&arena->spares);
    arena->refused_bytes = 0;
}

void arena_recycle(Arena *arena) {
    free_list(&arena->spares);
    while (arena->blocks) {
        ArenaBlock *block = arena->blocks;
        arena->blocks = block->next;
        if (block->reusable_bytes == 0) {
            free_block(block);
        } else {
            block->next = arena->spares;
            arena->spares = block;
        }
    }
    arena->refused_bytes = 0;
}
