// The columns that say something about each row, and are neither features nor the target.
#ifndef VADMM_IO_READER_EXTRAS_H
#define VADMM_IO_READER_EXTRAS_H

#include "problem/rows.h"

typedef enum { EXTRA_WEIGHTS, EXTRA_COUNTS, EXTRA_FOLD_LABELS, EXTRA_OFFSET, EXTRA_COLUMNS } Extra;

typedef struct {
    const char *option; // that names the column
    const char *noun;   // for one value
    size_t field;       // its offset in Rows
    // Which finite numbers it takes, and what follows "the <noun> <value>" for any other.
    bool (*accepts)(double value);
    const char *objection;
    bool is_label; // may be text, may not be missing, and means nothing to a prediction
} ExtraColumn;

const ExtraColumn *extra_column(Extra extra);

static inline const double **extra_of_rows(Rows *rows, Extra extra) {
    return (const double **)((char *)rows + extra_column(extra)->field);
}

// A whole number from 2^52 to 2^53 that depends on the text alone. So ranks need not share their
// labels, of which there may be as many as rows. Two labels collide with probability 2^-52, and
// their rows are then held out together, which does no harm.
double extra_label_code(const char *label);

#endif
