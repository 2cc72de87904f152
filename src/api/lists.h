// The values of --groups, --penalty-factors, --lower, --upper, --class-weights and --lambdas. Items
// are separated by commas, semicolons or line ends, and numbers also by spaces. Results live in the
// arena.
#ifndef VADMM_API_LISTS_H
#define VADMM_API_LISTS_H

#include "api/selection.h"
#include "problem/settings.h"

// `text` may be NULL, for the default groups.
vadmm_status list_groups(const char *text, const Features *features, Arena *arena,
                         const int64_t **groups, Error *error);

vadmm_status list_factors(const char *text, const Features *features, Arena *arena,
                          const double **factors, Error *error);

// `option` is "lower" or "upper", and `none` the infinity that stands for no bound. `text` may be
// NULL.
vadmm_status list_bounds(const char *text, const char *option, double none,
                         const Features *features, Arena *arena, double **bounds, Error *error);
// `schema` may be NULL. Otherwise it gives the codes of text labels.
vadmm_status list_class_weights(const char *text, const Schema *schema, Arena *arena,
                                ClassWeights *weights, Error *error);

// Falling, without repeats.
vadmm_status list_lambdas(const char *text, Arena *arena, const double **lambdas, int64_t *count,
                          Error *error);

#endif
