// Missing values: what they would cost, and the rules that drop their rows or fill them. The calls
// are collective.
#ifndef VADMM_IO_COLUMNS_GAPS_H
#define VADMM_IO_COLUMNS_GAPS_H

#include "io/reader/reader.h"

// Over all ranks.
typedef struct {
    int64_t *counts; // of each slot, before any row is dropped; NULL if there are no gaps
    int64_t dropped_rows;
    bool leaves_no_row; // and so none was dropped
    bool target_varied; // before any row was dropped
} Gaps;

// Counts the gaps. In a format without text it first finds the codes of --missing-values.
vadmm_status gaps_count(Reader *reader, Gaps *gaps);

// For a fit. Drops the rows that lack the target or an extra, and under MISSING_DROP all with a
// gap.
void gaps_drop_rows(Reader *reader, Gaps *gaps);

// Once the levels are numbered: adds a problem for each column whose gaps the rule cannot settle.
vadmm_status gaps_review(Reader *reader, const Gaps *gaps);

bool gaps_in_features(const Reader *reader, const Gaps *gaps);

// Says which columns cost rows, or have values imputed.
void gaps_note(Reader *reader, const Gaps *gaps);

#endif
