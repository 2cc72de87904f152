#include "vadmm/model_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/context.h"
#include "api/model.h"

static vadmm_status out_of_memory(Error *error) {
    return FAIL(error, VADMM_ERROR_MEMORY, "out of memory while copying a model");
}

vadmm_status vadmm_model_to_text(vadmm_context *context, const vadmm_model *model, char **text) {
    if (text)
        *text = NULL;
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    if (!model || !text)
        return FAIL(error, VADMM_ERROR_USAGE, "the model or the place for its text is NULL");
    char *written = NULL;
    size_t size = 0;
    OutputFile file = {.stream = open_memstream(&written, &size)};
    if (!file.stream)
        return out_of_memory(error);
    if (model->text.size > 0)
        output_write(&file, model->text.bytes, model->text.size);
    else
        model_file_write(&model->file, &model->account, &file);
    if (fclose(file.stream) != 0 || file.failure || !written) {
        free(written);
        return out_of_memory(error);
    }
    *text = written;
    return VADMM_OK;
}

void vadmm_text_destroy(char *text) {
    free(text);
}

static vadmm_status parse(const char *text, vadmm_model *model, Error *error) {
    archive_bytes(&model->text, (char *)text, (int64_t)strlen(text));
    if (model->text.failed)
        return out_of_memory(error);
    return model_file_parse(model->text.bytes, model->text.size, "the model's text", &model->arena,
                            &model->file, error);
}

vadmm_status vadmm_model_from_text(vadmm_context *context, const char *text, vadmm_model **model) {
    if (model)
        *model = NULL;
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    if (!text || !model)
        return FAIL(error, VADMM_ERROR_USAGE, "the text or the place for the model is NULL");
    vadmm_model *parsed = calloc(1, sizeof *parsed);
    if (!parsed)
        return out_of_memory(error);
    if (parse(text, parsed, error) == VADMM_OK)
        *model = parsed;
    else
        vadmm_model_destroy(parsed);
    return error->status;
}

static vadmm_status check_labels(const vadmm_model *model, const char *const *labels, int64_t count,
                                 Error *error) {
    if (count == 0)
        return VADMM_OK;
    if (!labels || count < 0 || !model->file.loss.type->classifies)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "labels need a classifier, and a text for each class");
    for (int64_t k = 0; k < count; k++)
        if (!labels[k])
            return FAIL(error, VADMM_ERROR_USAGE, "label %lld is NULL", (long long)k);
    ClassList classes = model_file_classes(&model->file);
    for (int64_t which = 0; which < classes.count; which++) {
        double value = classes.values[which];
        if (value != floor(value) || value < 0 || value >= (double)count)
            return FAIL(error, VADMM_ERROR_USAGE,
                        "the class %.15g is no position among %lld labels", value,
                        (long long)count);
    }
    return VADMM_OK;
}

vadmm_status vadmm_model_name_target(vadmm_context *context, vadmm_model *model, const char *name,
                                     const char *const *labels, int64_t count) {
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    if (!model || model->text.size > 0)
        return FAIL(error, VADMM_ERROR_USAGE, "only a model that was fitted can be given names");
    TRY(check_labels(model, labels, count, error));
    const char *target = name ? arena_copy_text(&model->arena, name) : NULL;
    const char **levels = ARENA_NEW(&model->arena, const char *, count);
    for (int64_t k = 0; levels && k < count; k++)
        levels[k] = arena_copy_text(&model->arena, labels[k]);
    TRY(arena_status(&model->arena, error));
    model->file.schema.target = target;
    model->file.schema.target_levels = (TextList){levels, count};
    return VADMM_OK;
}

vadmm_status vadmm_model_selection(vadmm_context *context, const vadmm_model *model,
                                   vadmm_model **path) {
    if (path)
        *path = NULL;
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    if (!model || !path)
        return FAIL(error, VADMM_ERROR_USAGE, "the model or the place for its path is NULL");
    if (model->file.is_path || !model->account.validation)
        return VADMM_OK;
    vadmm_model *view = malloc(sizeof *view);
    if (!view)
        return out_of_memory(error);
    *view = (vadmm_model){.file = model->file, .account = model->account};
    view->file.path = *model->account.validation;
    view->file.is_path = true;
    *path = view;
    return VADMM_OK;
}
