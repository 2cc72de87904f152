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
// categorical one lists all its levels in order; an empty one, the last, stands for missing values.
typedef struct {
    const char *name;
    TextList levels;
    bool all_levels;  // each level is a feature; otherwise the first is not
    const char *mark; // that its numbers carry, such as "%" or "$"; or NULL
} SourceColumn;

// In place of the position of a level: none of the column's indicators is set.
enum { NO_LEVEL = -1 };

// How many features a column became.
static inline int64_t source_column_width(const SourceColumn *column) {
    return column->levels.count > 0 ? column->levels.count - !column->all_levels : 1;
}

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
    const char *dataset;    // the array that --dataset named, or NULL
    const char *offset; // the name of its column, or empty if it had none; NULL without an offset
    const char *target_mark;
    const double *means;        // of each column, to stand for missing numbers; or NULL
    const char *missing_values; // as --missing-values gave them, or NULL
    // The form of the table, where its numbers could be read in two ways; otherwise 0.
    char separator, point;
    bool automatic; // fitted with --auto, which then holds for predict too
} Schema;

// How the columns of a matrix lie among those of its file, if empty ones were left out; else {0}.
typedef struct {
    int64_t width;           // with the empty columns
    int64_t count;           // of those that have entries; any others of the matrix are padding
    const int64_t *original; // the place of each, from 0 and rising
} Compaction;

// The mark of a column, or past the last one of the target. NULL for none, and without a schema.
static inline const char *schema_mark(const Schema *schema, int64_t column) {
    if (schema && column == schema->column_count)
        return schema->target_mark;
    return schema && schema->columns && column < schema->column_count ? schema->columns[column].mark
                                                                      : 0;
}

// Whether a reader of the first model format would read the data differently.
static inline bool schema_needs_format_2(const Schema *schema) {
    bool needed = schema->means || schema->missing_values || schema->target_mark ||
                  schema->automatic || schema->offset;
    for (int64_t c = 0; schema->columns && c < schema->column_count; c++)
        needed |= schema->columns[c].all_levels || schema->columns[c].mark;
    return needed;
}

#endif
