#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/terminal.h"
#include "io/output_file.h"
#include "io/text_buffer.h"
#include "report/study_figures.h"

typedef struct {
    Run *run;
    const char *folder;
    Experiments experiments;
    Archive text;
    bool lacks_gnuplot;
} Reproduction;

static vadmm_status name_file(const Reproduction *job, const Experiment *experiment,
                              const char *extension, char path[PATH_MAX]) {
    if (snprintf(path, PATH_MAX, "%s/%s.%s", job->folder, experiment->name, extension) < PATH_MAX)
        return VADMM_OK;
    return FAIL(job->run->error, VADMM_ERROR_FILE, "the name of the --output folder is too long");
}

// Makes the folder with its parents, and checks that the files can be written.
static vadmm_status prepare_folder(const Reproduction *job, const Experiment *experiment) {
    static const char *const EXTENSIONS[] = {"csv", "svg"};
    char path[PATH_MAX];
    TRY(name_file(job, experiment, EXTENSIONS[0], path));
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, 0777) != 0 && errno != EEXIST)
            return FAIL(job->run->error, VADMM_ERROR_FILE,
                        "the folder %s cannot be made: %s; choose another --output", path,
                        strerror(errno));
        *slash = '/';
    }
    for (int i = 0; i < 2; i++) {
        TRY(name_file(job, experiment, EXTENSIONS[i], path));
        TRY(output_probe(path, job->run->error));
    }
    return VADMM_OK;
}

static int64_t failures_of(const Study *study, Column bound) {
    return verdict_on(&study->verdict, bound)->failures;
}

static void say_trial(const Reproduction *job, TrialId trial) {
    const Study *study = &job->experiments.studies[trial];
    const PosedModel *model = &job->experiments.models[EXPERIMENT_TRIALS[trial].setup];
    const double *last = study->last_record;
    say_result(job->run,
               "%s: %lld iterations; P.3 %s\n  reference %.8g, relative gap %.1e\n"
               "  left side %.3g; Theorem 2 %.3g, failed in %lld; Theorem 3 %.3g, failed in %lld\n"
               "  measured bound %.3g, failed in %lld; p stated %.2f, last iterate %.2f, average "
               "%.2f\n",
               EXPERIMENT_TRIALS[trial].title, (long long)study->records.count,
               study->bounds.assumptions.definite ? "holds" : "fails, so no bound is guaranteed",
               study->reference_objective,
               model->fit.model.gap > 0 ? model->fit.model.gap / model->fit.model.objective : 0,
               last[COLUMN_LHS_PAPER], last[COLUMN_BOUND_THEOREM2],
               (long long)failures_of(study, COLUMN_BOUND_THEOREM2), last[COLUMN_BOUND_THEOREM3],
               (long long)failures_of(study, COLUMN_BOUND_THEOREM3),
               last[COLUMN_BOUND_MEASURED_PAPER],
               (long long)failures_of(study, COLUMN_BOUND_MEASURED_PAPER), last[COLUMN_P_STATED],
               last[COLUMN_P_LAST], last[COLUMN_P_AVERAGE]);
}

static vadmm_status write_files(Reproduction *job, const Experiment *experiment) {
    Error *error = job->run->error;
    char path[PATH_MAX];
    experiment_csv(experiment, &job->experiments, &job->text);
    TRY(name_file(job, experiment, "csv", path));
    TRY(output_save(path, &job->text, error));
    Figure figure = experiment_figure(experiment, &job->experiments);
    FigureOutcome outcome = FIGURE_EMPTY;
    TRY(figure_draw(&figure, &job->text, &outcome, error));
    job->lacks_gnuplot |= outcome == FIGURE_NEEDS_GNUPLOT;
    TRY(name_file(job, experiment, "svg", path));
    return outcome == FIGURE_DRAWN ? output_save(path, &job->text, error) : VADMM_OK;
}

static vadmm_status reproduce(Reproduction *job, const Experiment *experiment) {
    Run *run = job->run;
    for (int i = 0; i < experiment->trial_count; i++) {
        TrialId trial = experiment->trials[i];
        if (job->experiments.done[trial])
            continue;
        TRY(experiments_run(&job->experiments, trial, run->error));
        say_trial(job, trial);
    }
    if (team_is_root(run->team))
        write_files(job, experiment);
    return team_agree(run->team, run->error);
}

static vadmm_status reproduce_all(Reproduction *job, int first, int end) {
    Run *run = job->run;
    for (int i = first; i < end && team_is_root(run->team); i++)
        prepare_folder(job, &EXPERIMENTS[i]);
    TRY(team_agree(run->team, run->error));
    for (int i = first; i < end; i++)
        TRY(reproduce(job, &EXPERIMENTS[i]));
    if (job->lacks_gnuplot)
        say_warning(run, "only the CSV files were written: " GNUPLOT_ADVICE);
    say_note(run, "the results are in %s", job->folder);
    return VADMM_OK;
}

#define NAMES "figure1 to figure6, counterexample, shrinkage or all"

static vadmm_status experiment(Run *run) {
    const char *name = run->arguments.items[0];
    bool all = strcmp(name, "all") == 0;
    int first = 0;
    while (!all && first < EXPERIMENT_COUNT && strcmp(name, EXPERIMENTS[first].name) != 0)
        first++;
    if (first == EXPERIMENT_COUNT)
        return FAIL(run->error, VADMM_ERROR_USAGE, "there is no experiment '%s'; choose " NAMES,
                    name);
    Reproduction job = {.run = run,
                        .folder = option_text(run->options, OPT_OUTPUT),
                        .experiments = {.team = run->team,
                                        .arena = &run->arena,
                                        .seed = (uint64_t)option_integer(run->options, OPT_SEED)}};
    job.experiments.iterations = option_given(run->options, OPT_ITERATIONS)
                                     ? option_integer(run->options, OPT_ITERATIONS)
                                     : PAPER_ITERATIONS;
    if (!job.folder || !*job.folder || strcmp(job.folder, "-") == 0)
        return FAIL(run->error, VADMM_ERROR_USAGE, "experiment needs --output, with a folder");
    vadmm_status status = reproduce_all(&job, first, all ? EXPERIMENT_COUNT : first + 1);
    archive_free(&job.text);
    return status;
}

const Command EXPERIMENT_COMMAND = {
    .name = "experiment",
    .use = FOR_EXPERIMENT,
    .arguments = "NAME",
    .least_arguments = 1,
    .most_arguments = 1,
    .writes_folder = true,
    .summary = "Reproduce the paper's " NAMES,
    .examples = "vadmm experiment all --output figures\n"
                "vadmm experiment figure2 --seed 7 --output figures\n",
    .run = experiment,
};
