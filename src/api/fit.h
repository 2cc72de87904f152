// vadmm_fit and vadmm_path, for rows whose origin is known.
#ifndef VADMM_API_FIT_H
#define VADMM_API_FIT_H

#include "api/account.h"
#include "vadmm/data.h"

// `source` may be NULL. Otherwise options can name the files' columns, and the model records how
// they became features. It must then outlive the model.
vadmm_status fit_rows(vadmm_context *context, const vadmm_data *given, const vadmm_options *options,
                      Use use, const DataSource *source, vadmm_model **result);

#endif
