// What a fitted model records beside its coefficients.
#ifndef VADMM_API_ACCOUNT_H
#define VADMM_API_ACCOUNT_H

#include "api/context.h"
#include "api/model.h"
#include "api/options.h"

// Collective. Fills in the names, the schema, the settings and the times since `started`.
vadmm_status account_for_fit(vadmm_context *context, const Rows *rows, const vadmm_options *options,
                             Use use, double started, vadmm_model *model);

#endif
