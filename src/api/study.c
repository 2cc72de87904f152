#include "vadmm/study.h"

#include <math.h>
#include <stdlib.h>

#include "api/context.h"
#include "api/fit_settings.h"
#include "api/rows.h"
#include "api/verification.h"
#include "io/text_buffer.h"
#include "report/study_files.h"

struct vadmm_study {
    Arena arena;
    StudyEnd end;
    const char *summary, *note, *columns;
    Records records;
};

typedef struct {
    vadmm_context *context;
    Arena scratch;
    Rows rows;
    ModelVerification verification;
    double started;
} Work;

static bool is_interrupted(void *handle) {
    const vadmm_context *context = ((const Work *)handle)->context;
    return context->interrupt && context->interrupt(context->interrupt_user) != 0;
}

static bool pass_on_record(void *handle, const double *record) {
    const Work *work = handle;
    const vadmm_context *context = work->context;
    vadmm_progress view = {.iteration = (int64_t)record[COLUMN_ITERATION],
                           .lambda_count = 1,
                           .lambda = work->verification.model.fit.model.lambda,
                           .objective = NAN,
                           .gap = NAN,
                           .primal_residual = record[COLUMN_PRIMAL_RESIDUAL],
                           .dual_residual = record[COLUMN_DUAL_RESIDUAL],
                           .rho = work->verification.settings.scheme.rho,
                           .eps_x = record[COLUMN_EPS_X],
                           .eps_z = record[COLUMN_EPS_Z],
                           .seconds = MPI_Wtime() - work->started};
    return (context->progress && context->progress(context->user, &view) != 0) ||
           is_interrupted(handle);
}

static vadmm_status prepare(Work *work, const vadmm_data *data, const vadmm_options *options) {
    Team *team = &work->context->team;
    Error *error = &work->context->error;
    TRY(rows_accept(team, data, &work->scratch, &work->rows, error));
    if (work->rows.fold_labels)
        return FAIL(error, VADMM_ERROR_USAGE, "fold labels have no effect on verify");
    if (verification_configure(options, &work->verification, error) == VADMM_OK)
        fit_settings_from_options(options, &work->rows, NULL, &work->scratch,
                                  &work->verification.fit, error);
    return team_agree(team, error);
}

// Gives every rank the root's text, and frees the buffer.
static vadmm_status share_text(Team *team, Archive *buffer, Arena *arena, const char **text,
                               Error *error) {
    int64_t size = buffer->size;
    buffer_status(buffer, error);
    team_broadcast(team, &size, sizeof size, TEAM_ROOT);
    char *copy = team_is_root(team) && error->status == VADMM_OK
                     ? arena_copy(arena, buffer->bytes, size + 1, 1)
                     : ARENA_NEW(arena, char, size + 1);
    archive_free(buffer);
    TRY(team_check_memory(team, arena, error));
    team_broadcast(team, copy, size, TEAM_ROOT);
    *text = copy;
    return VADMM_OK;
}

static vadmm_status share_trace(Team *team, const Records *records, vadmm_study *study,
                                Error *error) {
    int64_t count = records->count * records_width(records);
    study->records = *records;
    study->records.values = team_is_root(team)
                                ? arena_copy(&study->arena, records->values, count, sizeof(double))
                                : ARENA_NEW(&study->arena, double, count);
    TRY(team_check_memory(team, &study->arena, error));
    team_broadcast(team, study->records.values, count * (int64_t)sizeof(double), TEAM_ROOT);
    Archive text = {0};
    study_csv_header(records, &text);
    return share_text(team, &text, &study->arena, &study->columns, error);
}

static vadmm_status run(Work *work, vadmm_study *study) {
    Team *team = &work->context->team;
    Error *error = &work->context->error;
    ModelVerification *verification = &work->verification;
    PosedModel *model = &verification->model;
    FitCallbacks reference = {.interrupted = is_interrupted, .context = work};
    StudyCallbacks callbacks = {.progress = pass_on_record, .context = work};
    TRY(model_pose(team, &work->rows, &verification->fit, 1, &reference, &work->scratch, model,
                   error));
    study->end = STUDY_INTERRUPTED;
    if (model->fit.model.outcome == OUTCOME_INTERRUPTED)
        return VADMM_OK;
    TRY(verification_run(verification, &work->rows, &callbacks, &work->scratch, error));
    study->end = verification->study.end;
    study->note = model->report.note ? arena_copy_text(&study->arena, model->report.note) : NULL;
    TRY(share_trace(team, &verification->study.records, study, error));
    Archive text = {0};
    if (team_is_root(team))
        study_json(model, &verification->study, verification->final_objective, &text);
    TRY(share_text(team, &text, &study->arena, &study->summary, error));
    return team_agree(team, error);
}

vadmm_status vadmm_verify_data(vadmm_context *context, const vadmm_data *data,
                               const vadmm_options *options, vadmm_study **study) {
    if (study)
        *study = NULL;
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    Work work = {.context = context, .started = MPI_Wtime()};
    ThreadScope threads;
    context_begin_threads(context, option_integer(options, OPT_THREADS), &threads);
    vadmm_study *result = calloc(1, sizeof *result);
    if (!study)
        error_record(error, VADMM_ERROR_USAGE, "the place for the study is NULL");
    if (!result)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory before the study");
    if (options_agree(&context->team, options, FOR_VERIFY, error) == VADMM_OK && result && study &&
        prepare(&work, data, options) == VADMM_OK && run(&work, result) == VADMM_OK)
        *study = result;
    else
        vadmm_study_destroy(result);
    arena_free(&work.scratch);
    threads_end(&threads);
    return error->status;
}

void vadmm_study_destroy(vadmm_study *study) {
    if (study)
        arena_free(&study->arena);
    free(study);
}

const char *vadmm_study_status(const vadmm_study *study) {
    return study ? STUDY_END_NAMES[study->end] : "";
}

const char *vadmm_study_summary(const vadmm_study *study) {
    return study ? study->summary : NULL;
}

const char *vadmm_study_note(const vadmm_study *study) {
    return study ? study->note : NULL;
}

const char *vadmm_study_columns(const vadmm_study *study) {
    return study && study->columns ? study->columns : "";
}

const double *vadmm_study_trace(const vadmm_study *study, int64_t *rows, int64_t *columns) {
    bool traced = study && study->columns;
    if (rows)
        *rows = traced ? study->records.count : 0;
    if (columns)
        *columns = traced ? records_width(&study->records) : 0;
    return traced ? study->records.values : NULL;
}
