/* Fits and predicts as vadmm/model.h does, with features in more types and layouts, and with
 * counts, fold labels and an offset. */
#ifndef VADMM_DATA_H
#define VADMM_DATA_H

#include <stddef.h>

#include "vadmm/model.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Every type widens to double exactly, and all arithmetic is in double. */
typedef enum {
    VADMM_FLOAT64,
    VADMM_FLOAT32,
    VADMM_INT8,
    VADMM_UINT8,
    VADMM_INT16,
    VADMM_UINT16,
    VADMM_ONES /* sparse only: every entry is 1, and `values` is not read */
} vadmm_value_type;

/* A view of this rank's rows, which are never changed. Zero it, set `size`, then fill what applies.
 * Ranks hold consecutive rows in rank order, all dense or all sparse; any may hold none.
 *
 * Dense: entry (i, j) is values[i * stride + j], or with column_major values[j * stride + i].
 * CSR: `row_start` and `column`, as in vadmm_rows.
 * CSC: column j has the entries k from column_start[j] to column_start[j + 1] - 1, with values[k]
 * in row[k]. Rows count from 0 on each rank, in any order, and none twice.
 *
 * All are read in place but CSC, which is copied to CSR for the time of the call. */
typedef struct {
    size_t size; /* sizeof(vadmm_data): fields are only added at the end, and zero leaves one out */
    int64_t rows, columns;
    const void *values;
    int32_t type;         /* a vadmm_value_type */
    int32_t column_major; /* dense; 0 or 1 */
    int64_t stride;       /* dense, in values; 0 means `columns`, or with column_major `rows` */
    const int64_t *row_start;
    const int32_t *column;
    const int64_t *column_start;
    const int32_t *row;
    const char *const *names; /* of the columns, the same on every rank; may be NULL */

    /* One value for each row. All but the target may be NULL. */
    const double *target, *weights;
    const double *counts;      /* the observations that a row stands for: whole, and not negative */
    const double *fold_labels; /* finite; cross-validation holds out the rows of a label together */
    const double *offset;      /* finite; added to the linear value, in a fit and in a prediction */
} vadmm_data;

/* Collective. With fold labels a path is cross-validated even without "folds", and a fit that does
 * not cross-validate refuses them. */
VADMM_API vadmm_status vadmm_fit_data(vadmm_context *context, const vadmm_data *data,
                                      const vadmm_options *options, vadmm_model **model);
VADMM_API vadmm_status vadmm_path_data(vadmm_context *context, const vadmm_data *data,
                                       const vadmm_options *options, vadmm_model **model);

/* Local. Reads only the features and the offset. */
VADMM_API vadmm_status vadmm_predict_data(vadmm_context *context, const vadmm_model *model,
                                          int64_t index, const vadmm_data *data,
                                          vadmm_prediction kind, double *predictions);

#ifdef __cplusplus
}
#endif

#endif
