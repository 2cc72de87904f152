/* What this version of the library offers, for a binding to another language that keeps no list of
 * its own. Every call is local, and needs neither a context nor MPI. */
#ifndef VADMM_CATALOG_H
#define VADMM_CATALOG_H

#include <stddef.h>

#include "vadmm/model.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The options that the library takes, from index 0; NULL past the last. */
VADMM_API const char *vadmm_option_name(int64_t index);

/* Writes a property of an option as snprintf does, and returns its whole length; -1 for an unknown
 * option or key. Several words are separated by "|".
 *
 *     "type"     switch, number, integer, choice, text or list
 *     "default"  as vadmm_options_set takes it; empty for none
 *     "choices"  of a choice; otherwise empty
 *     "calls"    those that take it, of fit, path, verify (of a model) and general
 *     "losses"   those that it applies to; empty if it does not depend on the loss
 *     "help"     the program's help for it */
VADMM_API int64_t vadmm_option_describe(const char *name, const char *key, char *text, size_t size);

/* 1 if the option would have an effect on this call ("fit" and so on) beside these options; else 0.
 */
VADMM_API int vadmm_options_apply(const vadmm_options *options, const char *name, const char *call);

/* 1 if a model of this loss gives this kind of prediction; otherwise 0. */
VADMM_API int vadmm_loss_predicts(const char *loss, vadmm_prediction kind);

#ifdef __cplusplus
}
#endif

#endif
