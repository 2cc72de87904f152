// What the text of one cell means.
#ifndef VADMM_IO_TEXT_CELL_H
#define VADMM_IO_TEXT_CELL_H

#include "io/text/fields.h"

typedef enum { CELL_NUMBER, CELL_MISSING, CELL_INFINITE, CELL_TEXT } CellKind;

// The words that mean missing, exactly as spelt. One that is a number matches any spelling of it.
typedef struct {
    const char *const *words;
    const double *codes; // of each word: its value, or NaN
    int64_t count;
    bool has_codes;
} MissingWords;

typedef struct {
    char point;   // '.' or ','
    bool certain; // the user named the mark, so the other one in 1,234 groups thousands
    const MissingWords *missing; // NULL for the usual ones
} Notation;

static const Notation PLAIN_NOTATION = {.point = '.'};

// Numbers include TRUE and FALSE, 1.0D+03, and thousands in groups where that is unambiguous.
// The value is NaN for all other kinds but CELL_INFINITE.
CellKind cell_read(Field cell, Notation notation, double *value);

// Whether the cell is a number with a decimal comma, and cannot well be one with a decimal point.
bool cell_shows_decimal_comma(Field cell, char separator);

// Whether the cell is a number such as 250.000, whose points may group thousands.
bool cell_may_group_by_points(Field cell);

bool looks_like_date(const char *text);

// A number with a currency, a unit, brackets or the like. `*measured` tells whether it also has a
// mark that labels such as "36 months" lack.
bool looks_like_quantity(const char *text, bool *measured);

bool is_missing_code(const MissingWords *missing, double value);

#endif
