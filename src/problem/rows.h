// The data of a fit, as one rank holds it. Ranks hold consecutive rows in rank order, and any rank
// may hold none. All ranks have the same columns and the same kind of storage. Borrowed throughout.
#ifndef VADMM_PROBLEM_ROWS_H
#define VADMM_PROBLEM_ROWS_H

#include "linalg/matrix.h"

// A missing number. Its place among the features' values holds the mean of its column, and a fold
// puts the mean of its own training rows there for a while.
typedef struct {
    int64_t row, column;
    double *value;
} ImputedCell;

typedef struct {
    Matrix features;
    const double *target;      // for two classes, any two values: the larger is the positive class
    const double *weights;     // NULL for equal weights
    const char *const *names;  // of the columns, for messages; may be NULL
    const double *counts;      // how many observations each row stands for; NULL for one
    const double *fold_labels; // rows with one label are held out together; may be NULL
    const double *offset;      // added to each row's prediction; may be NULL
    const ImputedCell *imputed;
    int64_t imputed_count;
} Rows;

#endif
