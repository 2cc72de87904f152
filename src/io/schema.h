// The columns of a data file, and how they became features.
#ifndef VADMM_IO_SCHEMA_H
#define VADMM_IO_SCHEMA_H

#include <stdbool.h>
#include <stdint.h>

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

#endif
