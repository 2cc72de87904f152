// The groups of rows that share a fold label, and the block of each. Every rank holds all groups.
#ifndef VADMM_SELECTION_GROUPS_H
#define VADMM_SELECTION_GROUPS_H

#include "problem/problem.h"

typedef struct {
    double label;
    int64_t rows, rare; // of positive weight; and of those, the rows of the rarer class
    uint64_t key;       // breaks ties at random
    int32_t block;
} Group;

typedef struct {
    Group *items; // by rising label
    int64_t count;
} Groups;

// Collective, unlike the rest.
vadmm_status groups_gather(const Problem *whole, const double *labels, Arena *arena, Groups *groups,
                           Error *error);

// Blocks that are even in rows, and in rows of the rarer class.
vadmm_status groups_deal(const Groups *groups, int64_t blocks, uint64_t seed, Arena *arena,
                         Error *error);

// Blocks of consecutive labels, about even in rows.
void groups_cut(const Groups *groups, int64_t blocks);

// The readers turn a text into a hash from 2^52 up to 2^53.
bool groups_are_text(const Groups *groups);

int32_t groups_block_of(const Groups *groups, double label);

#endif
