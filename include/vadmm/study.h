/* What the program's `verify` does, for rows in memory: runs a scheme of ADMM on a model's problem
 * under chosen errors, and sets the bounds against what happens. */
#ifndef VADMM_STUDY_H
#define VADMM_STUDY_H

#include "vadmm/data.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Every rank holds all of it. It needs neither the context, nor the options, nor the rows. */
typedef struct vadmm_study vadmm_study;

/* Collective. Takes the options of `verify`, and no fold labels. The progress callback sees the
 * iterations of the scheme. Stopping early is no failure: see vadmm_study_status. On failure *study
 * is NULL. */
VADMM_API vadmm_status vadmm_verify_data(vadmm_context *context, const vadmm_data *data,
                                         const vadmm_options *options, vadmm_study **study);

/* The rest is local, and what it returns is owned by the study. Destroy accepts NULL. */
VADMM_API void vadmm_study_destroy(vadmm_study *study);

/* "complete", "diverged" or "interrupted". */
VADMM_API const char *vadmm_study_status(const vadmm_study *study);

/* The JSON of `verify --output`; NULL if it was interrupted before it had a reference optimum. */
VADMM_API const char *vadmm_study_summary(const vadmm_study *study);

/* As vadmm_model_note, of the fit that gave the reference optimum. */
VADMM_API const char *vadmm_study_note(const vadmm_study *study);

/* The names of the trace's columns, separated by commas. */
VADMM_API const char *vadmm_study_columns(const vadmm_study *study);

/* The trace, row by row: one row for each iteration, and NaN where a value does not apply. */
VADMM_API const double *vadmm_study_trace(const vadmm_study *study, int64_t *rows,
                                          int64_t *columns);

#ifdef __cplusplus
}
#endif

#endif
