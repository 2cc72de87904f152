#include <math.h>
#include <string.h>

#include "api/model.h"
#include "api/rows.h"
#include "cli/files.h"
#include "cli/score.h"
#include "cli/summary.h"
#include "cli/terminal.h"
#include "io/number_text.h"
#include "io/shared_output.h"
#include "io/text_buffer.h"

typedef struct {
    vadmm_model *model;
    int64_t index;
    vadmm_prediction kind;
    Dataset dataset;
    Archive text;
} Prediction;

static vadmm_status select_model(Run *run, Prediction *job) {
    const char *which = option_text(run->options, OPT_SELECT);
    const Path *path = &job->model->file.path;
    double position = 0;
    job->index = VADMM_BEST;
    if (!which)
        return VADMM_OK;
    if (!job->model->file.is_path)
        return FAIL(run->error, VADMM_ERROR_USAGE,
                    "--select has no effect here: it applies only to a file from 'vadmm path'");
    if (number_from_text(which, &position) && position >= 1 && position <= (double)path->count &&
        position == floor(position)) {
        job->index = (int64_t)position - 1;
        return VADMM_OK;
    }
    job->index = strcmp(which, "1se") == 0 ? VADMM_ONE_STANDARD_ERROR : VADMM_BEST;
    if (path->folds > 0 && (job->index != VADMM_BEST || strcmp(which, "best") == 0))
        return VADMM_OK;
    return FAIL(
        run->error, VADMM_ERROR_USAGE,
        "--select needs a position from 1 to %lld or, for a path with --folds, best or 1se; "
        "not '%s'",
        (long long)path->count, which);
}

static void describe_model(const Run *run, const Prediction *job) {
    const ModelFile *file = &job->model->file;
    const Model *model = model_at(job->model, job->index);
    bool by_default = file->path.folds == 0 && !option_given(run->options, OPT_SELECT);
    if (file->is_path)
        say_note(run, "using lambda %.6g, number %lld of %lld%s", model->lambda,
                 (long long)(model - file->path.models) + 1, (long long)file->path.count,
                 by_default ? "; the path has no folds to choose by, so see --select" : "");
    if (summary_shortfall(model->outcome))
        say_note(run, "this model stopped short of its tolerance (%s)",
                 outcome_name(model->outcome));
}

// Predicting no rows refuses a --type that the model lacks, before any data is read.
static vadmm_status select_kind(Run *run, Prediction *job) {
    const ModelFile *file = &job->model->file;
    job->kind = file->loss.type->classifies ? VADMM_PREDICT_CLASS : VADMM_PREDICT_MEAN;
    if (option_given(run->options, OPT_TYPE))
        job->kind = (vadmm_prediction)option_choice(run->options, OPT_TYPE);
    return vadmm_predict(run->context, job->model, job->index,
                         &(vadmm_rows){.columns = file->columns}, job->kind, NULL);
}

// A model that was fitted with an offset is wrong without one.
static vadmm_status select_offset(Run *run, const Schema *schema) {
    if (!schema->offset || option_given(run->options, OPT_OFFSET))
        return VADMM_OK;
    if (!schema->offset[0])
        return FAIL(run->error, VADMM_ERROR_USAGE,
                    "the model was fitted with an offset; name its column with --offset");
    options_put(run->options, OPT_OFFSET, schema->offset, run->error);
    return team_agree(run->team, run->error);
}

// How many values each row gets.
static int64_t width_of(const Prediction *job, vadmm_prediction kind) {
    return kind == VADMM_PREDICT_CLASS ? 1 : class_list_vectors(&job->model->file.many);
}

static vadmm_status compute(Run *run, const Prediction *job, vadmm_prediction kind,
                            double *values) {
    vadmm_data rows = rows_as_view(&job->dataset.rows);
    vadmm_predict_data(run->context, job->model, job->index, &rows, kind, values);
    int64_t width = width_of(job, kind);
    for (int64_t k = 0; job->dataset.incomplete && k < rows.rows * width; k++)
        values[k] = job->dataset.incomplete[k / width] ? NAN : values[k];
    return team_agree(run->team, run->error);
}

static void write_prediction(Prediction *job, double value, bool ends_line) {
    const ModelFile *file = &job->model->file;
    ClassList classes = model_file_classes(file);
    const char *label =
        job->kind == VADMM_PREDICT_CLASS && !isnan(value)
            ? model_file_label(file, classes.count == 2 ? value == classes.values[1]
                                                        : class_list_place(&classes, value))
            : NULL;
    if (label)
        buffer_csv_text(&job->text, label);
    else
        buffer_text(&job->text, isnan(value) ? "NA" : number_text(value).text);
    buffer_text(&job->text, ends_line ? "\n" : ",");
}

static vadmm_status work(Run *run, Prediction *job) {
    TextList data = {run->arguments.items + 1, run->arguments.count - 1};
    if (!option_given(run->options, OPT_OUTPUT))
        options_put(run->options, OPT_OUTPUT, "-", run->error);
    TRY(team_agree(run->team, run->error));
    TRY(vadmm_model_load(run->context, run->arguments.items[0], &job->model));
    const ModelFile *file = &job->model->file;
    TRY(select_model(run, job));
    TRY(select_kind(run, job));
    TRY(select_offset(run, &file->schema));
    describe_model(run, job);
    TRY(files_read_data(run, data, &file->schema, file->loss.type->classifies, &job->dataset));
    int64_t rows = job->dataset.rows.features.rows;
    double *values = ARENA_NEW(&run->arena, double, rows *width_of(job, VADMM_PREDICT_VALUE));
    TRY(team_check_memory(run->team, &run->arena, run->error));
    TRY(compute(run, job, job->kind, values));
    for (int64_t k = 0, width = width_of(job, job->kind); k < rows * width; k++)
        write_prediction(job, values[k], k % width == width - 1);
    TRY(shared_output_save(run->team, option_text(run->options, OPT_OUTPUT), &job->text,
                           run->error));
    if (!job->dataset.has_target)
        return VADMM_OK;
    if (job->kind != VADMM_PREDICT_VALUE)
        TRY(compute(run, job, VADMM_PREDICT_VALUE, values));
    score_print(run, file, &job->dataset.rows, values);
    return VADMM_OK;
}

static vadmm_status predict(Run *run) {
    Prediction job = {0};
    vadmm_status status = work(run, &job);
    archive_free(&job.text);
    dataset_free(&job.dataset);
    vadmm_model_destroy(job.model);
    return status;
}

const Command PREDICT_COMMAND = {
    .name = "predict",
    .use = FOR_PREDICT,
    .arguments = "MODEL DATA...",
    .least_arguments = 2,
    .most_arguments = INT64_MAX,
    .summary = "Write one prediction a row, and a score if the target is there",
    .examples = "vadmm predict model.json new.csv --output predictions.csv\n"
                "vadmm predict path.json test.svm --select 1se --type probability\n",
    .run = predict,
};
