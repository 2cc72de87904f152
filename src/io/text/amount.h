// Percentages and sums of money: numbers with a mark before or after them.
#ifndef VADMM_IO_TEXT_AMOUNT_H
#define VADMM_IO_TEXT_AMOUNT_H

#include "io/text/cell.h"

// Marks are numbered from 1.
enum { NO_MARK = 0 };

// The number in "12.5%", "-$1,200", "3,50 €", or "($7)", which is negative.
// Returns its mark, or NO_MARK if the cell is no such thing.
int amount_read(Field cell, Notation notation, double *value);

// The cell without its mark, signs and brackets; unchanged if it has no mark.
Field amount_digits(Field cell);

// In UTF-8; NULL for NO_MARK.
const char *amount_mark_text(int mark);
// Accepts NULL.
int amount_mark_named(const char *text);

#endif
