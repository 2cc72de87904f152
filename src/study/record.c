#include "study/record.h"

#include <string.h>

#define RECORD_NAME(name, text) text,
const char *const RECORD_COLUMN_NAMES[COLUMN_COUNT] = {RECORD_COLUMNS(RECORD_NAME)};

Column records_column_named(const char *name) {
    Column column = 0;
    while (column < COLUMN_COUNT && strcmp(RECORD_COLUMN_NAMES[column], name) != 0)
        column++;
    return column;
}

vadmm_status records_allocate(Team *team, int64_t rows, Arena *arena, Records *records,
                              Error *error) {
    records->ranks = team->size;
    if (team_is_root(team))
        records->values = arena_take(arena, rows, (size_t)records_width(records) * sizeof(double));
    if (team_any(team, team_is_root(team) && !records->values))
        return FAIL(error, VADMM_ERROR_MEMORY,
                    "out of memory for the records of %lld iterations; ask for fewer",
                    (long long)rows);
    return VADMM_OK;
}

double records_total(const Records *records, int64_t column) {
    double total = 0;
    for (int64_t k = 0; k < records->count; k++)
        total += records_row(records, k)[column];
    return total;
}
