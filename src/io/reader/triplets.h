// Builds a sparse block from entries that the ranks find in any order. It goes through them twice:
// first to count, so that rows are shared out by their nonzeros and each rank allocates once.
#ifndef VADMM_IO_READER_TRIPLETS_H
#define VADMM_IO_READER_TRIPLETS_H

#include "io/reader/exchange.h"

typedef struct {
    int64_t rows, columns;                     // of the whole matrix
    bool (*next)(void *context, Entry *entry); // this rank's; faults go to the reader
    void (*rewind)(void *context);
    void *context;
} Triplets;

// Collective. Repeated entries add up. The columns are those of the file, not yet the slots.
vadmm_status triplets_read(Reader *reader, const Triplets *triplets);

// Collective: the last step of triplets_read, for a block that was filled row by row.
vadmm_status triplets_sum_repeats(Reader *reader);

#endif
