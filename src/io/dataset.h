// Reads data files of any supported format, each rank its own part.
#ifndef VADMM_IO_DATASET_H
#define VADMM_IO_DATASET_H

#include "base/team.h"
#include "model/rows.h"

typedef struct {
    const char *const *items;
    int64_t count;
} TextList;

// A column of the file that became features. A numeric one has no levels and is one feature. A
// categorical one lists all its levels in sort order, and each but the first is a feature.
typedef struct {
    const char *name;
    TextList levels;
} SourceColumn;

// How a file's columns became features: stored in a model, and applied again to predict.
typedef struct {
    bool named; // the names come from a header; otherwise columns go by position
    // NULL for the formats without names or categories, where every feature is one column.
    const SourceColumn *columns;
    int64_t column_count; // also where `columns` is NULL
    // For matching by position: the file's columns, row names aside, and the target's place among
    // them, from 1. It is 0 for a LIBSVM label or a target file.
    int64_t width, target_position;
    int64_t index_base;     // of a LIBSVM file: 0 or 1
    const char *target;     // its name, or NULL
    TextList target_levels; // text labels in sort order; the target holds their positions
} Schema;

// Starts as {0}, which detects everything. The texts are those of the flags of the same names.
typedef struct {
    TextList paths;
    TextList target_files;
    const char *target, *weights;
    const char *ignore, *categorical; // comma-separated names or 1-based positions
    const char *format, *separator, *decimal, *header, *encoding; // NULL to detect
    int64_t skip_lines;
    bool drop_missing;
    bool dedicated_root; // the root gets no rows
    bool class_target;   // the loss classifies, so the target may be text
    // To predict: features follow this schema, and the target may be absent.
    const Schema *schema;
} ReadOptions;

typedef struct DatasetStorage DatasetStorage;

// All but the rows themselves is the same on every rank.
typedef struct {
    Rows rows; // with the feature names; `target` is NULL only where has_target is false
    bool has_target;
    int64_t total_rows, first_row;
    int64_t dropped_rows; // over all ranks
    // With a schema, drop_missing keeps rows that lack a feature, to keep the row order, and flags
    // them here; and a missing target is always allowed, as NaN. Without a schema this is NULL.
    const bool *incomplete;
    Schema schema;
    TextList notes; // what the reader decided that the user should know, a line each
    DatasetStorage *storage;
} Dataset;

// Collective. On failure every rank has the same message, and there is nothing to free.
vadmm_status dataset_read(Team *team, const ReadOptions *options, Dataset *dataset, Error *error);

// Accepts a zeroed dataset.
void dataset_free(Dataset *dataset);

#endif
