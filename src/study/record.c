#include "study/record.h"

#include <string.h>

#define RECORD_NAME(name, text) text,
const char *const COLUMN_NAMES[COLUMN_COUNT] = {RECORD_COLUMNS(RECORD_NAME)};

Column column_named(const char *name) {
    Column column = 0;
    while (column < COLUMN_COUNT && strcmp(COLUMN_NAMES[column], name) != 0)
        column++;
    return column;
}

double records_total(const Records *records, int64_t column) {
    double total = 0;
    for (int64_t k = 0; k < records->count; k++)
        total += records_row(records, k)[column];
    return total;
}
