/* Models as text in the program's JSON format, the names that this text carries, and the path
 * behind a cross-validated fit. Every call is local. */
#ifndef VADMM_MODEL_TEXT_H
#define VADMM_MODEL_TEXT_H

#include "vadmm/model.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What vadmm_model_save would write, with a closing zero. Release it with vadmm_text_destroy, which
 * accepts NULL. On failure *text is NULL. */
VADMM_API vadmm_status vadmm_model_to_text(vadmm_context *context, const vadmm_model *model,
                                           char **text);
VADMM_API void vadmm_text_destroy(char *text);

/* What vadmm_model_load would read from a file of this text. On failure *model is NULL. */
VADMM_API vadmm_status vadmm_model_from_text(vadmm_context *context, const char *text,
                                             vadmm_model **model);

/* Names the target of a fitted model, and its classes, for the program's `predict`. The target
 * value k must have stood for labels[k]. `name` may be NULL, and `count` 0. The texts are copied.
 */
VADMM_API vadmm_status vadmm_model_name_target(vadmm_context *context, vadmm_model *model,
                                               const char *name, const char *const *labels,
                                               int64_t count);

/* The path from which vadmm_fit chose this model by cross-validation, with its held-out scores;
 * NULL if there was none, or the model was loaded. The path borrows the model's memory: it must be
 * destroyed, and must not be used once the model has been. */
VADMM_API vadmm_status vadmm_model_selection(vadmm_context *context, const vadmm_model *model,
                                             vadmm_model **path);

#ifdef __cplusplus
}
#endif

#endif
