// From checked options to the solver's settings.
#ifndef VADMM_API_FIT_SETTINGS_H
#define VADMM_API_FIT_SETTINGS_H

#include "api/options.h"
#include "problem/settings.h"

// Not collective, but ranks with the same options and columns get the same result. `schema`, which
// may be NULL, tells which features came from one categorical column. Arrays live in the arena.
vadmm_status fit_settings_from_options(const vadmm_options *options, const Rows *rows,
                                       const Schema *schema, Arena *arena, FitSettings *settings,
                                       Error *error);

Loss loss_from_options(const vadmm_options *options);

#endif
