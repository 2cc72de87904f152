// Which rows each fold holds out, and which it trains on. Rows fall into blocks, and fold k, from
// 1, holds out one of them. A forward split has a first block that no fold holds out, and trains on
// earlier blocks only. Nothing depends on the number of ranks.
#ifndef VADMM_SELECTION_SPLIT_H
#define VADMM_SELECTION_SPLIT_H

#include "problem/problem.h"

typedef struct {
    const Problem *whole;
    int64_t folds, blocks; // both 0 without cross-validation
    double *share;         // of the weight that each fold holds out; 0 for a fold to pass over
    int32_t *block;        // of each of this rank's rows, or of its first observation
    // Where rows stand for several observations, which are then spread over the blocks.
    const double *counts;
    double *position, total; // for contiguous blocks: the observations before a row, and all
    uint64_t seed;
    int64_t first_row;
} Split;

// Collective. `stratified` spreads each class of a random split evenly.
vadmm_status split_create(const Problem *whole, const Rows *rows, const FitSettings *settings,
                          bool stratified, Arena *arena, Split *split, Error *error);

// The block that a fold holds out.
static inline int64_t split_block_of(const Split *split, int64_t fold) {
    return fold - 1 + split->blocks - split->folds;
}

static inline bool split_is_forward(const Split *split) {
    return split->blocks > split->folds;
}

// Not collective. The parts of the rows' weights in a block, and in a fold's training.
void split_block_weights(const Split *split, int64_t block, double *weight);
void split_training_weights(const Split *split, int64_t fold, double *weight);

#endif
