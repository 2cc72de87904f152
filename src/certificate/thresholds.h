// Extends a gap that was proved on some columns to all of them. Under an l1, elastic-net or group
// penalty, a column at zero adds nothing to the gap while lambda is at least its threshold: its
// correlation with the dual point, in units of lambda. Functions are collective.
#ifndef VADMM_CERTIFICATE_THRESHOLDS_H
#define VADMM_CERTIFICATE_THRESHOLDS_H

#include "linalg/design_many.h"
#include "problem/problem.h"

// Each lies within its `error`, in the weighted root mean square, of the feasible point of a proof.
typedef struct {
    RowVectors duals;
    double error[DESIGN_LANES];
} DualPoints;

typedef struct {
    int64_t count;
    int64_t *columns; // rising, with whole groups; the thresholds of all others are under `least`
    double *values;   // upper bounds: `count` of them for each dual point in turn
} Thresholds;

// What the thresholds of one problem have in common.
typedef struct {
    float *reach; // for sparse rows: bounds a column's threshold at dual points at most 1 in size
} ThresholdScales;

vadmm_status thresholds_prepare(const Problem *problem, Arena *arena, ThresholdScales *scales,
                                Error *error);

// One pass for all the points.
vadmm_status thresholds_find(const Problem *problem, const ThresholdScales *scales,
                             const DualPoints *points, double least, Arena *arena,
                             Thresholds *thresholds, Error *error);

typedef struct {
    const double *dual;
    double error;           // as in DualPoints
    const int64_t *columns; // of its proof: rising, and followed by the intercept
} ProvedPoint;

// The largest threshold of the other columns. The point's correlations with all columns are left in
// `gradient`. The last two arrays are scratch.
double thresholds_largest_outside(const Problem *problem, const ProvedPoint *point,
                                  double *gradient, double *per_row, double *per_column);

#endif
