// The fit and path commands.
#include <string.h>

#include "api/fit.h"
#include "api/fit_settings.h"
#include "api/rows.h"
#include "cli/empty_columns.h"
#include "cli/files.h"
#include "cli/rescue.h"
#include "cli/resume.h"
#include "cli/summary.h"
#include "cli/trace.h"
#include "io/shared_output.h"
#include "io/text_buffer.h"

typedef struct {
    Dataset dataset;
    Trace trace;
    vadmm_model *model;
} Fitting;

static void announce(const Run *run, const Dataset *dataset) {
    const vadmm_options *options = run->options;
    if (run->command->use == FOR_FIT && option_has_effect(options, OPT_FOLDS, FOR_FIT))
        say_note(run, "no --lambda was given, so cross-validation will choose it");
    if (option_is(options, OPT_PENALTY, "group|sparse-group") &&
        !option_given(options, OPT_GROUPS) && !loss_from_options(options).type->many_classes &&
        dataset->schema.column_count == dataset->rows.features.columns)
        say_note(run, "without --groups each feature here is its own group, as with --penalty l1");
}

static vadmm_status solve(Run *run, Fitting *job) {
    TRY(trace_start(run, &job->trace));
    TRY(resume_begin(run, &job->trace));
    vadmm_data rows = rows_as_view(&job->dataset.rows);
    vadmm_status status =
        fit_rows(run->context, &rows, run->options, run->command->use, &run->source, &job->model);
    progress_clear(&job->trace.line);
    return status;
}

static vadmm_status write_dual(Run *run, const Fitting *job) {
    Archive buffer = {0};
    const double *dual = vadmm_model_dual(job->model);
    int64_t width = class_list_vectors(&job->model->file.many);
    for (int64_t i = 0; dual && i < job->dataset.rows.features.rows; i++)
        buffer_csv_row(&buffer, dual + i * width, width);
    shared_output_save(run->team, option_text(run->options, OPT_DUAL_OUTPUT), &buffer, run->error);
    archive_free(&buffer);
    return run->error->status;
}

// The model goes first and the summary is printed in any case, so that a failure loses least.
static vadmm_status write_results(Run *run, Fitting *job) {
    const char *path = option_text(run->options, OPT_OUTPUT);
    const char *shortfall = summary_shortfall(job->model->file.path.outcome);
    if (path)
        rescue_save_model(run, job->model, path);
    if (run->error->status == VADMM_OK)
        trace_commit(&job->trace, run->error);
    if (team_agree(run->team, run->error) == VADMM_OK &&
        option_given(run->options, OPT_DUAL_OUTPUT))
        write_dual(run, job);
    summary_print(run, job->model);
    for (const char *line = vadmm_model_note(job->model); line && *line; line += *line == '\n') {
        size_t length = strcspn(line, "\n");
        say_warning(run, "%.*s", (int)length, line);
        line += length;
    }
    if (shortfall)
        say_warning(run, "%s", shortfall);
    run->exit_code = shortfall ? EXIT_UNFINISHED : EXIT_DONE;
    return run->error->status;
}

static vadmm_status work(Run *run, Fitting *job) {
    bool classifies = loss_from_options(run->options).type->classifies;
    TRY(files_read_data(run, run->arguments, NULL, classifies, &job->dataset));
    announce(run, &job->dataset);
    TRY(solve(run, job));
    TRY(empty_columns_restore(run, &job->dataset, job->model));
    if (job->model->file.path.outcome != OUTCOME_INTERRUPTED ||
        !option_given(run->options, OPT_CHECKPOINT))
        return write_results(run, job);
    resume_interrupted(run);
    return trace_commit(&job->trace, run->error);
}

static vadmm_status fit(Run *run) {
    Fitting job = {0};
    vadmm_status status = work(run, &job);
    vadmm_context_set_progress(run->context, NULL, NULL);
    vadmm_model_destroy(job.model);
    trace_free(&job.trace);
    dataset_free(&job.dataset);
    return status;
}

const Command FIT_COMMAND = {
    .name = "fit",
    .use = FOR_FIT,
    .arguments = "DATA...",
    .least_arguments = 1,
    .most_arguments = INT64_MAX,
    .summary = "Minimise mean(loss) + lambda * penalty, with a certificate",
    .examples = "mpirun -n 4 vadmm fit data.csv --target y --lambda 0.1 --output model.json\n"
                "vadmm fit data.csv --loss quantile --tau 0.9 --penalty none\n"
                "vadmm fit text.svm --loss logistic --penalty elastic-net --standardize\n"
                "vadmm fit X.npy --target-file y.npy --lambda 0.01 --checkpoint fit.state\n",
    .run = fit,
};

const Command PATH_COMMAND = {
    .name = "path",
    .use = FOR_PATH,
    .arguments = "DATA...",
    .least_arguments = 1,
    .most_arguments = INT64_MAX,
    .summary = "Fit a path of lambdas, cross-validated with --folds",
    .examples = "vadmm path data.csv --target y --folds 10 --output path.json\n"
                "vadmm path data.csv --penalty group --groups '1-3;4-8' --lambdas 1,0.1,0.01\n",
    .run = fit,
};
