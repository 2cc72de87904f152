/* Fits models to rows that each rank already has in memory, and predicts with them. */
#ifndef VADMM_MODEL_H
#define VADMM_MODEL_H

#include "vadmm/options.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A view of this rank's rows, which are read in place and never changed. Zero it, then fill what
 * applies. Ranks hold consecutive rows in rank order, all dense or all sparse; any may hold none.
 *
 * Dense: entry (i, j) is values[i * stride + j].
 * Sparse: row i has the entries k from row_start[i] to row_start[i + 1] - 1, with values[k] in
 * column[k]. Columns count from 0 and rise within a row. */
typedef struct {
    int64_t rows, columns;
    const double *values;
    int64_t stride;           /* dense; 0 means `columns` */
    const int64_t *row_start; /* sparse; NULL for dense */
    const int32_t *column;    /* sparse */
    const double *target;     /* two classes are any two values; the larger is the positive one */
    const double *weights;    /* NULL for equal weights */
    const char *const *names; /* of the columns, the same on every rank; may be NULL */
} vadmm_rows;

/* One model, or a path of them by falling lambda. Every rank holds all of it. It needs neither the
 * context, nor the options, nor the rows that it came from. */
typedef struct vadmm_model vadmm_model;

/* An `index` below is a position on the path, from 0, or one of these. */
enum {
    VADMM_BEST = -1,              /* the only model; the best in cross-validation; else the last */
    VADMM_ONE_STANDARD_ERROR = -2 /* the largest lambda within one standard error of the best */
};

typedef enum {
    VADMM_PREDICT_VALUE,       /* the linear value: intercept + row * coefficients + offset */
    VADMM_PREDICT_PROBABILITY, /* of the positive class, or of each class of a multinomial model */
    VADMM_PREDICT_CLASS,       /* one of the target's values */
    VADMM_PREDICT_MEAN         /* exp(value) under a log link; else the probability, or the value */
} vadmm_prediction;

/* Collective. Stopping early is no failure: see vadmm_model_status. On failure *model is NULL. */
VADMM_API vadmm_status vadmm_fit(vadmm_context *context, const vadmm_rows *rows,
                                 const vadmm_options *options, vadmm_model **model);
VADMM_API vadmm_status vadmm_path(vadmm_context *context, const vadmm_rows *rows,
                                  const vadmm_options *options, vadmm_model **model);

/* Local. Writes one value for each row; target, weights and names are not read. A multinomial model
 * writes "classes" values for each row in turn, unless `kind` is VADMM_PREDICT_CLASS. */
VADMM_API vadmm_status vadmm_predict(vadmm_context *context, const vadmm_model *model,
                                     int64_t index, const vadmm_rows *rows, vadmm_prediction kind,
                                     double *predictions);

/* Collective. The program's JSON format. Only rank 0 opens the file. */
VADMM_API vadmm_status vadmm_model_save(vadmm_context *context, const vadmm_model *model,
                                        const char *path);
VADMM_API vadmm_status vadmm_model_load(vadmm_context *context, const char *path,
                                        vadmm_model **model);

/* The rest is local. */

/* Accepts NULL. */
VADMM_API void vadmm_model_destroy(vadmm_model *model);

/* How many lambdas it holds. */
VADMM_API int64_t vadmm_model_count(const vadmm_model *model);

/* The worst over all its fits: "certified", "stationary" or "residuals_met" when done;
 * "iteration_limit", "time_limit", "stalled" or "interrupted" when not. */
VADMM_API const char *vadmm_model_status(const vadmm_model *model);

/* What should be known beside the status, such as a coefficient without a finite best value: a line
 * for each thing, owned by the model. NULL when there is nothing. */
VADMM_API const char *vadmm_model_note(const vadmm_model *model);

/* By key: "lambda", "objective", "gap", "stationarity", "exact_fit" (0 or 1), "intercept",
 * "nonzeros", "iterations", "rows", "columns", "index", or the held-out score "cv_mean" and its
 * "cv_standard_error". NaN where there is none. "classes" counts those of the target, and is 0 for
 * a regression. A multinomial model has no single "intercept".
 *
 * After a cross-validation in this process: "cv_quality", the held-out R^2 or a classifier's
 * accuracy; and "cv_null_mean" and "cv_null_quality", of the intercept alone.
 *
 * Of the whole solve, for a model that was fitted and not loaded: "ranks", "collectives", the
 * ledger's sums "errors_x" and "errors_z", and the bound on the iteration's mean error,
 * "bound_inexact" = ("bound_start" + "bound_errors") / "bound_iterations". */
VADMM_API double vadmm_model_number(const vadmm_model *model, int64_t index, const char *key);

/* One rank's part of "errors_x" or of "bound_errors". Rank 0's part of the second includes the
 * z-step's. NaN where there is none. */
VADMM_API double vadmm_model_rank_number(const vadmm_model *model, int rank, const char *key);

/* Why the model has no bound; NULL when it has one. */
VADMM_API const char *vadmm_model_bound_reason(const vadmm_model *model);

/* Writes one value for each column, in the data's units; a multinomial model writes that many for
 * each class in turn. These three calls leave no message. */
VADMM_API vadmm_status vadmm_model_coefficients(const vadmm_model *model, int64_t index,
                                                double *coefficients);

/* Writes the intercept, or one for each class of a multinomial model. */
VADMM_API vadmm_status vadmm_model_intercepts(const vadmm_model *model, int64_t index,
                                              double *intercepts);

/* Writes the target's "classes" values, rising. */
VADMM_API vadmm_status vadmm_model_classes(const vadmm_model *model, double *classes);

/* The dual point that proves the gap: one value for each of this rank's rows, owned by the model.
 * A multinomial model has "classes" values for each row in turn. NULL unless the model came from
 * vadmm_fit. */
VADMM_API const double *vadmm_model_dual(const vadmm_model *model);

#ifdef __cplusplus
}
#endif

#endif
