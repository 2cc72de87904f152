// Passes that serve several vectors at once. Nothing here communicates.
#ifndef VADMM_LINALG_DESIGN_MANY_H
#define VADMM_LINALG_DESIGN_MANY_H

#include "linalg/design.h"

// A sparse entry updates one cache line of sums.
enum { DESIGN_LANES = 8 };

typedef struct {
    int64_t count; // at most DESIGN_LANES
    const double *weight;
    const double *vectors[DESIGN_LANES]; // each with a value for each row
} RowVectors;

// sums[k * count + c] = sum over i of weight_i vectors[k]_i matrix(i, columns[c])
// scale[columns[c]]. The columns are not centred, and a sum may meet a rounding for each row.
vadmm_status design_correlate_many(const Design *design, const RowVectors *vectors,
                                   const int64_t *columns, int64_t count, double *sums,
                                   Error *error);

// eta[k] = X z[k], for at most DESIGN_LANES of them.
vadmm_status design_predict_many(const Design *design, int64_t count, const double *const *z,
                                 double *const *eta, Error *error);

// For a sparse design: sums[j] = sum over i of weight_i |matrix(i, j)| scale[j].
void design_absolute_sums(const Design *design, const double *weight, double *sums);

#endif
