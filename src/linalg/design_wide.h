// A sweep of a design with a matrix of coefficients Z, which has a row of `width` values for each
// column of X. Nothing here communicates.
#ifndef VADMM_LINALG_DESIGN_WIDE_H
#define VADMM_LINALG_DESIGN_WIDE_H

#include "linalg/design.h"

enum { WIDE_BLOCK_LIMIT = 64 };

// What a map may keep of its rows: two sums, and then two maxima. All start at zero.
enum { WIDE_SUMS = 2, WIDE_TOTALS = 4 };

typedef struct {
    int64_t count;
    const int64_t *rows;
    double *values; // count x width: the rows of X Z, which the map replaces by multipliers
    double *totals;
} WideBlock;

typedef struct {
    const Design *design;
    int64_t width;
    const double *chosen; // rows where it is zero are passed over
    const double *z;      // without it the map gets no predictions
    void (*map)(const void *context, const WideBlock *block); // called by several threads at once
    const void *context;
    bool squares; // the sums take the squares of the entries of X
    bool totals_only;
    double *sums;    // receives X' multipliers, in the shape of Z, and then the totals
    double *scratch; // of design_wide_scratch doubles
} WideSweep;

int64_t design_wide_scratch(const Design *design, int64_t width);

void design_sweep_wide(const WideSweep *sweep);

// The most roundings that a term meets on its way into those sums.
int64_t design_wide_depth(const Design *design);

#endif
