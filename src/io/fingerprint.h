// Checksums that tell whether a checkpoint belongs to the data at hand.
#ifndef VADMM_IO_FINGERPRINT_H
#define VADMM_IO_FINGERPRINT_H

#include "base/team.h"
#include "problem/rows.h"

typedef struct {
    int64_t rows, columns;
    int64_t values; // of every row and its place in the order, however the ranks share them
    int64_t split;  // of how many rows each rank holds
} Fingerprint;

// Collective. One pass over the data.
Fingerprint fingerprint_rows(Team *team, const Rows *rows);

#endif
