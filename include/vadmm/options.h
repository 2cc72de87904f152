/* Options, by the names of the program's flags without the dashes: "loss", "lambda", "max-iter".
 *
 * Every call here is local. A collective call that takes options checks that all ranks set the same
 * ones, and refuses any that would have no effect on it. NULL options mean the defaults. */
#ifndef VADMM_OPTIONS_H
#define VADMM_OPTIONS_H

#include "vadmm/context.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vadmm_options vadmm_options;

/* The setters leave their messages in this context, so it must live as long as they are called. */
VADMM_API vadmm_status vadmm_options_create(vadmm_context *context, vadmm_options **options);

/* Accepts NULL. */
VADMM_API void vadmm_options_destroy(vadmm_options *options);

/* `value` is written as on the command line; a switch takes "true" or "false". NULL restores the
 * default. A failure leaves the option as it was. Values are copied. */
VADMM_API vadmm_status vadmm_options_set(vadmm_options *options, const char *name,
                                         const char *value);
VADMM_API vadmm_status vadmm_options_set_number(vadmm_options *options, const char *name,
                                                double value);

/* For "lambdas", and for "groups" and "penalty-factors" with one value for each column. */
VADMM_API vadmm_status vadmm_options_set_list(vadmm_options *options, const char *name,
                                              const double *values, int64_t count);

#ifdef __cplusplus
}
#endif

#endif
