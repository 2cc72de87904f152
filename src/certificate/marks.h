// What a certificate can find out about a column that the user should be told.
#ifndef VADMM_CERTIFICATE_MARKS_H
#define VADMM_CERTIFICATE_MARKS_H

#include <stdint.h>

typedef uint8_t ColumnMarks;

enum {
    MARK_SEPARATES = 1, // it is part of a direction in which the objective falls for ever
    MARK_ROUNDED = 2,   // of a dependence that holds only to rounding, and is taken as exact
    MARK_FLAT = 4,      // of a near dependence
    MARK_TOO_MANY = 8,  // it is one of more free columns than a proof can take
};

#endif
