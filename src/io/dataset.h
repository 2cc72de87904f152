// Reads data files of any supported format, each rank its own part.
#ifndef VADMM_IO_DATASET_H
#define VADMM_IO_DATASET_H

#include "base/team.h"
#include "io/read_options.h"
#include "problem/rows.h"

typedef struct DatasetStorage DatasetStorage;

// All but the rows themselves is the same on every rank.
typedef struct {
    Rows rows; // `target` is NULL only without has_target, and `names` only for a very wide
               // prediction
    bool has_target;
    int64_t total_rows, first_row;
    int64_t dropped_rows; // over all ranks
    // With a schema, MISSING_DROP keeps rows that lack a feature, to keep the row order, and flags
    // them here; and a missing target is always allowed, as NaN. Without a schema this is NULL.
    const bool *incomplete;
    Schema schema;
    Compaction compaction;
    bool chose_classes; // --auto found a target of text, which needs a loss that classifies
    TextList notes;     // what the reader decided that the user should know, a line each
    DatasetStorage *storage;
} Dataset;

// Collective. On failure every rank has the same message, and there is nothing to free.
vadmm_status dataset_read(Team *team, const ReadOptions *options, Dataset *dataset, Error *error);

// Accepts a zeroed dataset.
void dataset_free(Dataset *dataset);

#endif
