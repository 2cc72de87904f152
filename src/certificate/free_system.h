// The system A'A d = r of free_columns.h, with each column divided by the size of its terms, so
// that every entry has the same bound on its rounding.
#ifndef VADMM_CERTIFICATE_FREE_SYSTEM_H
#define VADMM_CERTIFICATE_FREE_SYSTEM_H

#include "certificate/marks.h"
#include "problem/problem.h"

typedef struct {
    const Problem *problem;
    const double *dual;
    Design design, given; // the free columns and the intercept
    int64_t *coordinates; // of each in z
    double *row_weight;   // (weight * room)^2, over the largest
    double *size;         // of each column's terms under those weights
    double *correlation, *error;
    const DoubleDouble *precise; // the same correlations in full, by coordinate of z
    const double *precise_error;
    double *gram;       // on the root
    double *factor;     // scratch of that size, on the root
    double entry_error; // of the Gram matrix
    ColumnMarks *marks; // by coordinate of z
} FreeSystem;

// Marks the columns that take part in a combination of them.
static inline void free_system_mark(const FreeSystem *system, const double *combination,
                                    ColumnMarks mark) {
    int64_t count = system->design.matrix.columns;
    double largest = 0;
    for (int64_t k = 0; k < count; k++)
        largest = fmax(largest, fabs(combination[k]));
    for (int64_t k = 0; k < count; k++)
        if (fabs(combination[k]) > 1e-7 * largest)
            system->marks[system->coordinates[k]] |= mark;
}

#endif
