#include "api/model.h"

#include <stdlib.h>

#include "api/context.h"
#include "base/vector.h"
#include "io/whole_file.h"

const Model *model_at(const vadmm_model *model, int64_t index) {
    if (!model)
        return NULL;
    const Path *path = &model->file.path;
    if (index == VADMM_BEST)
        index = path->best;
    if (index == VADMM_ONE_STANDARD_ERROR && path->folds > 0)
        index = path->one_standard_error;
    return index >= 0 && index < path->count ? &path->models[index] : NULL;
}

void vadmm_model_destroy(vadmm_model *model) {
    if (!model)
        return;
    arena_free(&model->arena);
    archive_free(&model->text);
    free(model);
}

int64_t vadmm_model_count(const vadmm_model *model) {
    return model ? model->file.path.count : 0;
}

const char *vadmm_model_status(const vadmm_model *model) {
    return model ? outcome_name(model->file.path.outcome) : "";
}

const char *vadmm_model_note(const vadmm_model *model) {
    return model ? model->file.note : NULL;
}

double vadmm_model_number(const vadmm_model *model, int64_t index, const char *key) {
    const Model *chosen = model_at(model, index);
    if (!chosen || !key)
        return NAN;
    const Path *path = &model->file.path;
    const Report *report = &model->account.report;
    const FitBound *bound = &report->record.bound;
    bool solved_here = report->ranks > 0;
    bool bounded = solved_here && !bound->absence;
    index = chosen - path->models;
    const Path *curve = model->account.validation ? model->account.validation : path;
    int64_t place = 0;
    while (place < curve->count - 1 && curve->models[place].lambda > chosen->lambda)
        place++;
    const struct {
        const char *key;
        double value;
    } numbers[] = {
        {"lambda", chosen->lambda},
        {"objective", chosen->objective},
        {"gap", chosen->gap},
        {"stationarity", chosen->stationarity},
        {"exact_fit", chosen->exact_fit},
        {"intercept", chosen->intercept},
        {"nonzeros", (double)chosen->nonzeros},
        {"iterations", (double)chosen->iterations},
        {"rows", (double)model->file.rows},
        {"columns", (double)model->file.columns},
        {"classes", (double)model_file_classes(&model->file).count},
        {"index", (double)index},
        {"cv_mean", curve->folds ? curve->cv_mean[place] : NAN},
        {"cv_standard_error", curve->folds ? curve->cv_error[place] : NAN},
        {"cv_quality", curve->folds && curve->cv_quality ? curve->cv_quality[place] : NAN},
        {"cv_null_mean", curve->folds && curve->cv_quality ? curve->null_mean : NAN},
        {"cv_null_quality", curve->folds && curve->cv_quality ? curve->null_quality : NAN},
        {"ranks", solved_here ? (double)report->ranks : NAN},
        {"collectives", solved_here ? (double)report->record.collectives : NAN},
        {"errors_x", solved_here ? report->x_error : NAN},
        {"errors_z", solved_here ? report->z_error : NAN},
        {"bound_iterations", bounded ? (double)bound->iterations : NAN},
        {"bound_start", bounded ? bound->start : NAN},
        {"bound_errors", bounded ? bound->errors : NAN},
        {"bound_inexact", bounded ? bound->inexact : NAN}};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        if (strcmp(key, numbers[i].key) == 0)
            return numbers[i].value;
    return NAN;
}

double vadmm_model_rank_number(const vadmm_model *model, int rank, const char *key) {
    if (!model || !key || rank < 0 || rank >= model->account.report.ranks)
        return NAN;
    const RankReport *own = &model->account.report.per_rank[rank];
    if (strcmp(key, "errors_x") == 0)
        return own->x_error;
    return strcmp(key, "bound_errors") == 0 ? own->bound.errors : NAN;
}

const char *vadmm_model_bound_reason(const vadmm_model *model) {
    if (!model || model->account.report.ranks == 0)
        return "the model was not fitted by this process";
    return model->account.report.record.bound.absence;
}

vadmm_status vadmm_model_coefficients(const vadmm_model *model, int64_t index,
                                      double *coefficients) {
    const Model *chosen = model_at(model, index);
    if (!chosen || !coefficients)
        return VADMM_ERROR_USAGE;
    vector_fill(model_file_width(&model->file), 0, coefficients);
    for (int64_t k = 0; k < chosen->nonzeros; k++)
        coefficients[chosen->columns[k]] = chosen->values[k];
    return VADMM_OK;
}

vadmm_status vadmm_model_intercepts(const vadmm_model *model, int64_t index, double *intercepts) {
    const Model *chosen = model_at(model, index);
    if (!chosen || !intercepts)
        return VADMM_ERROR_USAGE;
    vector_copy(class_list_vectors(&model->file.many),
                chosen->intercepts ? chosen->intercepts : &chosen->intercept, intercepts);
    return VADMM_OK;
}

vadmm_status vadmm_model_classes(const vadmm_model *model, double *classes) {
    if (!model || !classes)
        return VADMM_ERROR_USAGE;
    ClassList list = model_file_classes(&model->file);
    vector_copy(list.count, list.values, classes);
    return VADMM_OK;
}

const double *vadmm_model_dual(const vadmm_model *model) {
    return model ? model->dual : NULL;
}

static vadmm_status save_here(const vadmm_model *model, const char *path, Error *error) {
    OutputFile file;
    if (!model || !path)
        return FAIL(error, VADMM_ERROR_USAGE, "the model or the path to save it to is NULL");
    TRY(output_open(path, &file, error));
    if (model->text.size > 0)
        output_write(&file, model->text.bytes, model->text.size);
    else
        model_file_write(&model->file, &model->account, &file);
    return output_commit(&file, error);
}

vadmm_status vadmm_model_save(vadmm_context *context, const vadmm_model *model, const char *path) {
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    if (team_is_root(&context->team))
        save_here(model, path, error);
    return team_agree(&context->team, error);
}

static vadmm_status load(Team *team, const char *path, vadmm_model *model, Error *error) {
    TRY(whole_file_share(team, path, '{', &model->text, error));
    model_file_parse(model->text.bytes, model->text.size, path, &model->arena, &model->file, error);
    return team_agree(team, error);
}

vadmm_status vadmm_model_load(vadmm_context *context, const char *path, vadmm_model **model) {
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    vadmm_model *loaded = calloc(1, sizeof *loaded);
    if (!path || !model)
        error_record(error, VADMM_ERROR_USAGE, "the path or the place for the model is NULL");
    if (!loaded)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory while loading a model");
    if (team_agree(&context->team, error) != VADMM_OK || !loaded || !model ||
        load(&context->team, path, loaded, error) != VADMM_OK) {
        vadmm_model_destroy(loaded);
        loaded = NULL;
    }
    if (model)
        *model = loaded;
    return error->status;
}
