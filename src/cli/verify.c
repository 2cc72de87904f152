#include <math.h>
#include <string.h>

#include "api/checkpoints.h"
#include "api/fit_settings.h"
#include "api/verification.h"
#include "cli/files.h"
#include "cli/resume.h"
#include "cli/signals.h"
#include "cli/terminal.h"
#include "io/model_file.h"
#include "io/text_buffer.h"
#include "report/study_files.h"

typedef struct {
    Run *run;
    Dataset dataset;
    Checkpoint checkpoint;
    Trace trace; // without a file: a study keeps its own records
    ProgressLine line;
    ModelVerification work;
    Archive text;
} Verification;

static bool show_progress(void *context, const double *record) {
    Verification *job = context;
    progress_show(&job->line, "iteration %.0f of %lld: error %.3g, bound %.3g",
                  record[COLUMN_ITERATION], (long long)job->work.settings.iterations,
                  record[COLUMN_LHS_LAGRANGIAN], record[COLUMN_BOUND_MEASURED]);
    return signals_received();
}

static bool is_interrupted(void *context) {
    (void)context;
    return signals_received();
}

static bool show_reference(void *context, const Progress *progress) {
    Verification *job = context;
    progress_show(&job->line, "reference optimum: iteration %lld, gap %.2g",
                  (long long)progress->iteration, progress->gap);
    return signals_received();
}

static void comment_on_model(const Verification *job, const SchemeRecipe *recipe) {
    const PosedModel *model = &job->work.model;
    double unevenness = sqrt(model->largest_diagonal / model->least_diagonal);
    if (model->fit.selection)
        say_note(job->run, "no --lambda was given, so cross-validation chose %.6g",
                 model->fit.model.lambda);
    if (model->report.note)
        say_warning(job->run, "%s", model->report.note);
    if (recipe->scheme != SCHEME_FIT && recipe->weight == OPERATOR_SCALAR && unevenness > 1000)
        say_note(job->run,
                 "the scales of the unknowns differ by a factor of %.0e, which makes L = I slow; "
                 "try --scheme wl",
                 unevenness);
}

static void describe_setting(Verification *job) {
    const vadmm_options *options = job->run->options;
    const Model *reference = &job->work.model.fit.model;
    const AdmmScheme *scheme = &job->work.study.admm.scheme;
    Archive *text = &job->text;
    buffer_print(text, "reference  objective %.12g at lambda %.6g, ",
                 job->work.study.reference_objective, reference->lambda);
    if (isnan(reference->gap))
        buffer_print(text, "stationary to %.2g", reference->stationarity);
    else
        buffer_print(text, "gap %.2g", reference->gap);
    buffer_print(text, ", polish %s\nscheme     %s, rho %.4g", job->work.model.report.polish,
                 option_text(options, OPT_SCHEME), scheme->rho);
    if (scheme->lambda_x > 0)
        buffer_print(text, ", lambda-x %.4g, lambda-z %.4g", scheme->lambda_x,
                     scheme->lambda_z / (double)job->work.model.blocks);
    buffer_print(text, ", on %d rank%s\nerrors     x %s, z %s\n", job->run->team->size,
                 plural(job->run->team->size), option_text(options, OPT_X_ERROR),
                 option_text(options, OPT_Z_ERROR));
    buffer_print(text, "result     objective %.12g after %lld iteration%s\n\n",
                 job->work.final_objective, (long long)job->work.study.records.count,
                 plural(job->work.study.records.count));
}

static void describe_claims(const Verdict *verdict, Archive *text) {
    for (int i = 0; i < CLAIM_COUNT; i++) {
        const ClaimResult *result = &verdict->claims[i];
        double ratio = study_claim_ratio(result);
        if (isnan(result->left) && isnan(result->bound))
            continue;
        if (i == 0 || VERDICT_CLAIMS[i].sound != VERDICT_CLAIMS[i - 1].sound)
            buffer_print(text, "\n%-22s %11s %11s %9s\n",
                         VERDICT_CLAIMS[i].sound ? "sound bounds" : "as published", "left side",
                         "bound", "ratio");
        buffer_print(text, "  %-20s %11.4g %11.4g ", VERDICT_CLAIMS[i].title, result->left,
                     result->bound);
        if (isnan(ratio))
            buffer_print(text, "%9s  ", "-");
        else
            buffer_print(text, "%9.3g  ", ratio);
        study_claim_outcome(result, verdict->iterations, text);
        buffer_text(text, "\n");
    }
    buffer_text(text, "\n");
}

static vadmm_status summarise(Verification *job) {
    const Study *study = &job->work.study;
    archive_start_saving(&job->text);
    describe_setting(job);
    if (study->bounds.of_fit)
        buffer_print(&job->text, "The fit ended %s, after %lld polish step%s.\n%s",
                     outcome_name(job->work.fitted.outcome),
                     (long long)job->work.fitted.polish_steps,
                     plural(job->work.fitted.polish_steps),
                     sound_bounds_apply(&study->bounds.assumptions)
                         ? ""
                         : "The dual step is not 1, so no bound is guaranteed.\n");
    else
        study_describe_assumptions(&study->bounds.assumptions, &job->text);
    if (study->records.count > 0) {
        describe_claims(&study->verdict, &job->text);
        study_describe_errors(&study->verdict, &job->text);
        if (!study->bounds.of_fit)
            study_describe_probabilities(study, &job->text);
    }
    TRY(buffer_status(&job->text, job->run->error));
    for (const char *line = (char *)job->text.bytes; *line; line = strchr(line, '\n') + 1)
        say_result(job->run, "%.*s\n", (int)strcspn(line, "\n"), line);
    return VADMM_OK;
}

static vadmm_status write_trace(Verification *job, const char *path) {
    const Records *records = &job->work.study.records;
    OutputFile file = {0};
    TRY(output_open(path, &file, job->run->error));
    study_csv_header(records, &job->text);
    for (int64_t row = 0; row <= records->count; row++) {
        buffer_text(&job->text, "\n");
        output_drain(&file, &job->text);
        if (row < records->count)
            study_csv_row(records, row, &job->text);
    }
    return output_commit(&file, job->run->error);
}

// On the root. The summary comes first, so that a file that cannot be written does not lose it.
static vadmm_status write_results(Verification *job) {
    const char *trace = option_text(job->run->options, OPT_TRACE);
    const char *output = option_text(job->run->options, OPT_OUTPUT);
    TRY(summarise(job));
    archive_start_saving(&job->text);
    if (trace)
        TRY(write_trace(job, trace));
    if (!output)
        return VADMM_OK;
    study_json(&job->work.model, &job->work.study, job->work.final_objective, &job->text);
    return output_save(output, &job->text, job->run->error);
}

static vadmm_status end_on_signal(Verification *job) {
    TRY(checkpoints_end(job->run->context, &job->checkpoint, true));
    resume_interrupted(job->run);
    return VADMM_OK;
}

static vadmm_status conclude(Verification *job) {
    Run *run = job->run;
    if (job->work.study.end == STUDY_INTERRUPTED)
        TRY(end_on_signal(job));
    if (run->exit_code == EXIT_CHECKPOINTED)
        return VADMM_OK;
    if (job->work.study.end != STUDY_COMPLETE) {
        run->exit_code = EXIT_UNFINISHED;
        say_warning(run, "%s after iteration %lld; the results cover the run up to there",
                    job->work.study.end == STUDY_DIVERGED ? "the iterates had diverged"
                                                          : "stopped on a signal",
                    (long long)job->work.study.records.count);
    }
    return team_is_root(run->team) ? write_results(job) : VADMM_OK;
}

static vadmm_status study_data(Verification *job) {
    Run *run = job->run;
    const Rows *rows = &job->dataset.rows;
    StudyCallbacks callbacks = {.progress = show_progress, .context = job};
    FitSettings *fit = &job->work.fit;
    fit_settings_from_options(run->options, rows, &job->dataset.schema, &run->arena, fit,
                              run->error);
    TRY(team_agree(run->team, run->error));
    TRY(resume_begin(run, &job->trace));
    TRY(checkpoints_begin(run->context, rows, run->options, FOR_VERIFY, &run->arena,
                          &job->checkpoint, &callbacks.store));
    FitCallbacks control = {
        .progress = show_reference, .interrupted = is_interrupted, .context = job};
    model_pose(run->team, rows, fit, 1, &control, &run->arena, &job->work.model, run->error);
    progress_clear(&job->line);
    TRY(run->error->status);
    if (job->work.model.fit.model.outcome == OUTCOME_INTERRUPTED) {
        if (!job->checkpoint.path)
            say_warning(run, "stopped on a signal, before the reference optimum was found");
        return end_on_signal(job);
    }
    comment_on_model(job, &job->work.recipe);
    verification_run(&job->work, rows, &callbacks, &run->arena, run->error);
    progress_clear(&job->line);
    return run->error->status == VADMM_OK ? conclude(job) : run->error->status;
}

static vadmm_status verify(Run *run) {
    Verification job = {.run = run, .trace = {.run = run}, .line = {.run = run}};
    TRY(verification_configure(run->options, &job.work, run->error));
    bool classifies = loss_from_options(run->options).type->classifies;
    TRY(files_read_data(run, run->arguments, NULL, classifies, &job.dataset));
    vadmm_status status = study_data(&job);
    archive_free(&job.text);
    checkpoints_end(run->context, &job.checkpoint, false);
    dataset_free(&job.dataset);
    return status;
}

const Command VERIFY_COMMAND = {
    .name = "verify",
    .use = FOR_VERIFY,
    .arguments = "DATA...",
    .least_arguments = 1,
    .most_arguments = INT64_MAX,
    .summary = "Run a fixed scheme under chosen errors, and test the bounds against it",
    .examples = "vadmm verify data.csv --lambda 0.1 --x-error float32\n"
                "vadmm verify data.csv --lambda 0.1 --x-error gaussian:0.2 --trace trace.csv\n"
                "vadmm verify data.csv --lambda 0.1 --scheme wl --z-error bits:8\n"
                "vadmm verify data.csv --lambda 0.1 --scheme fit --trace trace.csv\n",
    .run = verify,
};
