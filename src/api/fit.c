#include "api/fit.h"

#include <stdlib.h>

#include "api/account.h"
#include "api/checkpoints.h"
#include "api/fit_settings.h"
#include "api/rows.h"
#include "io/text/number.h"
#include "problem/sparse_copy.h"

static bool pass_on_progress(void *handle, const Progress *progress) {
    const vadmm_context *context = handle;
    vadmm_progress view = {.iteration = progress->iteration,
                           .lambda_index = progress->lambda_index,
                           .lambda_count = progress->lambda_count,
                           .fold = progress->fold,
                           .folds = progress->folds,
                           .lambda = progress->lambda,
                           .objective = progress->objective,
                           .gap = progress->gap,
                           .primal_residual = progress->primal_residual,
                           .dual_residual = progress->dual_residual,
                           .rho = progress->rho,
                           .eps_x = progress->eps_x,
                           .eps_z = progress->eps_z,
                           .working_columns = progress->working_columns,
                           .nonzeros = progress->nonzeros,
                           .seconds = progress->seconds};
    return context->progress && context->progress(context->user, &view) != 0;
}

static bool is_interrupted(void *handle) {
    const vadmm_context *context = handle;
    return context->interrupt && context->interrupt(context->interrupt_user) != 0;
}

static vadmm_status solve_one(vadmm_context *context, const Rows *rows, const FitSettings *settings,
                              const FitCallbacks *callbacks, vadmm_model *model) {
    Fit fit = {0};
    TRY(fit_model(&context->team, rows, settings, callbacks, &model->arena, &fit,
                  &model->account.report, &context->error));
    model->file.path = (Path){.outcome = fit.model.outcome,
                              .count = 1,
                              .models = arena_copy(&model->arena, &fit.model, 1, sizeof fit.model)};
    model->dual = fit.dual;
    model->account.validation = fit.selection && fit.selection->folds > 0 ? fit.selection : NULL;
    return VADMM_OK;
}

static vadmm_status solve_path(vadmm_context *context, const Rows *rows,
                               const FitSettings *settings, const FitCallbacks *callbacks,
                               vadmm_model *model) {
    Path *path = &model->file.path;
    TRY(fit_path(&context->team, rows, settings, callbacks, &model->arena, path,
                 &model->account.report, &context->error));
    model->account.validation = path->folds > 0 ? path : NULL;
    model->file.is_path = true;
    return VADMM_OK;
}

static vadmm_status solve_rows(vadmm_context *context, Rows rows, const FitSettings *settings,
                               const FitCallbacks *callbacks, Use use, vadmm_model *model) {
    Arena copy = {0};
    sparse_copy_if_faster(&context->team, &rows, &copy);
    vadmm_status status =
        (use == FOR_FIT ? solve_one : solve_path)(context, &rows, settings, callbacks, model);
    arena_free(&copy);
    return status;
}

// Collective. One rank waits for nobody.
static void set_latency(Team *team, const char *text, Error *error) {
    team->latency = 0;
    if (!text)
        return;
    const char *end = text + strlen(text);
    double seconds = 0;
    if (strcmp(text, "measure") == 0)
        seconds = team_measure_latency(team);
    else if (number_scan_any(text, end, '.', &seconds) != end || !(seconds >= 0 && seconds <= 60))
        error_record(error, VADMM_ERROR_USAGE,
                     "--latency takes seconds from 0 to 60, or `measure`, not '%.40s'", text);
    team->latency = team->size > 1 ? seconds : 0;
}

static vadmm_status solve(vadmm_context *context, const Rows *rows, const vadmm_options *options,
                          Use use, const Dataset *dataset, Arena *scratch, vadmm_model *model) {
    FitSettings settings;
    fit_settings_from_options(options, rows, dataset ? &dataset->schema : NULL, scratch, &settings,
                              &context->error);
    settings.omits_deviations = use != FOR_PATH;
    if (use == FOR_PATH && settings.folds == 0 && !rows->fold_labels &&
        (option_given(options, OPT_SPLIT) || option_given(options, OPT_SCORE)))
        error_record(&context->error, VADMM_ERROR_USAGE,
                     "--%s has no effect here: it applies only to a path with --folds",
                     option_given(options, OPT_SPLIT) ? "split" : "score");
    set_latency(&context->team, option_text(options, OPT_LATENCY), &context->error);
    TRY(team_agree(&context->team, &context->error));
    // Never NULL, even without a callback: the ranks must take the same collectives.
    FitCallbacks callbacks = {
        .progress = pass_on_progress, .interrupted = is_interrupted, .context = context};
    Checkpoint checkpoint = {0};
    bool solved = checkpoints_begin(context, rows, options, use, scratch, &checkpoint,
                                    &callbacks.store) == VADMM_OK &&
                  solve_rows(context, *rows, &settings, &callbacks, use, model) == VADMM_OK;
    TRY(checkpoints_end(context, &checkpoint,
                        solved && model->file.path.outcome == OUTCOME_INTERRUPTED));
    ModelFile *file = &model->file;
    const Report *report = &model->account.report;
    file->loss = settings.loss;
    file->penalty = penalty_name(settings.penalty);
    file->note = report->note;
    file->rows = report->rows;
    file->columns = rows->features.columns;
    file->many = report->many;
    file->classes[0] = report->classes[0];
    file->classes[1] = settings.loss.type == &PROPORTION_LOSS ? 1 : report->classes[1];
    return VADMM_OK;
}

static vadmm_status take_rows(vadmm_context *context, const vadmm_data *given,
                              const vadmm_options *options, Use use, const Dataset *dataset,
                              Arena *arena, Rows *rows) {
    TRY(rows_accept(&context->team, given, arena, rows, &context->error));
    if (rows->fold_labels && !option_has_effect(options, OPT_FOLD_COLUMN, use))
        return FAIL(&context->error, VADMM_ERROR_USAGE,
                    "fold labels have no effect here: they apply only to a path, or to a penalised "
                    "fit without a lambda");
    if (dataset) {
        rows->imputed = dataset->rows.imputed;
        rows->imputed_count = dataset->rows.imputed_count;
    }
    return VADMM_OK;
}

vadmm_status fit_rows(vadmm_context *context, const vadmm_data *given, const vadmm_options *options,
                      Use use, const DataSource *source, vadmm_model **result) {
    static const DataSource UNKNOWN;
    source = source ? source : &UNKNOWN;
    if (result)
        *result = NULL;
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    double started = MPI_Wtime();
    ThreadScope threads;
    context_begin_threads(context, option_integer(options, OPT_THREADS), &threads);
    Rows rows;
    Arena scratch = {0};
    vadmm_model *model = calloc(1, sizeof *model);
    if (!result)
        error_record(error, VADMM_ERROR_USAGE, "the place for the model is NULL");
    if (!model)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory before the fit");
    if (options_agree(&context->team, options, use, error) == VADMM_OK && model && result &&
        take_rows(context, given, options, use, source->dataset, &scratch, &rows) == VADMM_OK &&
        solve(context, &rows, options, use, source->dataset, &scratch, model) == VADMM_OK &&
        account_for_fit(context, &rows, options, use, source, started, model) == VADMM_OK)
        *result = model;
    else
        vadmm_model_destroy(model);
    arena_free(&scratch);
    threads_end(&threads);
    return error->status;
}

vadmm_status vadmm_fit_data(vadmm_context *context, const vadmm_data *data,
                            const vadmm_options *options, vadmm_model **model) {
    return fit_rows(context, data, options, FOR_FIT, NULL, model);
}

vadmm_status vadmm_path_data(vadmm_context *context, const vadmm_data *data,
                             const vadmm_options *options, vadmm_model **model) {
    return fit_rows(context, data, options, FOR_PATH, NULL, model);
}

vadmm_status vadmm_fit(vadmm_context *context, const vadmm_rows *rows, const vadmm_options *options,
                       vadmm_model **model) {
    vadmm_data data;
    return vadmm_fit_data(context, rows_as_data(rows, &data), options, model);
}

vadmm_status vadmm_path(vadmm_context *context, const vadmm_rows *rows,
                        const vadmm_options *options, vadmm_model **model) {
    vadmm_data data;
    return vadmm_path_data(context, rows_as_data(rows, &data), options, model);
}
