// What a fitted model records beside its coefficients.
#ifndef VADMM_API_ACCOUNT_H
#define VADMM_API_ACCOUNT_H

#include "api/context.h"
#include "api/model.h"
#include "api/options.h"

// The files that rows came from.
typedef struct {
    const Dataset *dataset;
    double read_seconds, read_wait_seconds; // on this rank: in all, and inside collectives
    double read_ended;                      // an MPI_Wtime
} DataSource;

// Collective. Fills in the names, the schema, the settings and the times since `started`.
vadmm_status account_for_fit(vadmm_context *context, const Rows *rows, const vadmm_options *options,
                             Use use, const DataSource *source, double started, vadmm_model *model);

#endif
