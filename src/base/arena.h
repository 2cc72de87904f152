// Allocations that are freed together. A failure is remembered, so a function takes all that it
// needs and checks once, with arena_status or team_check_memory, before it touches any of it.
#ifndef VADMM_BASE_ARENA_H
#define VADMM_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

typedef struct ArenaBlock ArenaBlock;

// Starts as {0}.
typedef struct {
    ArenaBlock *blocks;
    ArenaBlock *spares;   // see arena_recycle
    double refused_bytes; // the size of the first request that failed
} Arena;

// Zeroed and aligned to a cache line. NULL only on failure, also for a count of zero.
void *arena_take(Arena *arena, int64_t count, size_t item_size);
#define ARENA_NEW(arena, type, count) ((type *)arena_take(arena, count, sizeof(type)))

// Not zeroed, for large arrays that are written before they are read.
void *arena_take_unset(Arena *arena, int64_t count, size_t item_size);
#define ARENA_UNSET(arena, type, count) ((type *)arena_take_unset(arena, count, sizeof(type)))

void *arena_copy(Arena *arena, const void *items, int64_t count, size_t item_size);
char *arena_copy_text(Arena *arena, const char *text);

vadmm_status arena_status(const Arena *arena, Error *error);

// Moves the blocks of `other`, and any failure, into the arena.
void arena_adopt(Arena *arena, Arena *other);

// Leaves the arena empty and ready for use.
void arena_free(Arena *arena);

// The same, but large blocks that were not zeroed are kept for like requests, whose pages then need
// not be faulted in again. The first large request that none of them suits frees them.
void arena_recycle(Arena *arena);

#endif
