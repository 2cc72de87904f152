// A trace, read back: a CSV file of numbers under a header. An empty cell is NaN.
#ifndef VADMM_REPORT_TRACE_TABLE_H
#define VADMM_REPORT_TRACE_TABLE_H

#include "base/archive.h"
#include "base/arena.h"

typedef struct {
    int64_t rows, columns;
    const char **names;
    double *values; // row-major
} TraceTable;

// `bytes` ends in a zero, and `name` is for messages. The table lives in the arena.
vadmm_status trace_table_parse(const Archive *bytes, const char *name, Arena *arena,
                               TraceTable *table, Error *error);

// The first cell of a column, or NULL if there is none of that name.
const double *trace_table_column(const TraceTable *table, const char *name);

#endif
