// The data of a fit, as one rank holds it. Ranks hold consecutive rows in rank order, and any rank
// may hold none. All ranks have the same columns and the same kind of storage. Borrowed throughout.
#ifndef VADMM_PROBLEM_ROWS_H
#define VADMM_PROBLEM_ROWS_H

#include "linalg/matrix.h"

typedef struct {
    Matrix features;
    const double *target;     // for two classes, any two values: the larger is the positive class
    const double *weights;    // NULL for equal weights
    const char *const *names; // of the columns, for messages; may be NULL
} Rows;

#endif
