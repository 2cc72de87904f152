// Turns a table's tallies into notes, and into problems with their remedies.
#ifndef VADMM_IO_TABLE_REVIEW_H
#define VADMM_IO_TABLE_REVIEW_H

#include "io/table/cells.h"

bool table_is_mostly_text(const Table *table, int64_t slot);

// The mark that all of a slot's amounts have, or NO_MARK.
int table_common_mark(const Table *table, int64_t slot);

// The cells of a slot that are numbers without a mark.
int64_t table_plain_numbers(const Table *table, int64_t slot);

// Whether some --decimal makes a number of every word in the slot.
bool table_decimal_helps(const Table *table, int64_t slot);

// Collective, after the last pass.
vadmm_status table_review(Table *table);

#endif
