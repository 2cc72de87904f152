#include "cli/summary.h"

#include "base/vector.h"
#include "cli/terminal.h"
#include "io/number_text.h"

enum { MOST_COEFFICIENTS = 30, MOST_LAMBDAS = 12, MOST_RANKS = 8, WIDEST_NAME = 40 };

const char *summary_shortfall(Outcome outcome) {
    switch (outcome) {
    case OUTCOME_ITERATION_LIMIT:
        return "the iteration limit came before the tolerance; raise --max-iter to go on";
    case OUTCOME_TIME_LIMIT:
        return "the time limit came before the tolerance; raise --time-limit to go on";
    case OUTCOME_STALLED:
        return "rounding keeps the gap above the tolerance; accept this gap or raise --tol";
    case OUTCOME_INTERRUPTED:
        return "a signal came before the tolerance; with --checkpoint such a run can resume";
    default:
        return NULL;
    }
}

static void print_path(const Run *run, const Path *path) {
    bool validated = path->folds > 0;
    int64_t step = (path->count + MOST_LAMBDAS - 1) / MOST_LAMBDAS;
    say_result(run, "%5s %12s %9s %14s %9s%s%s\n", "", "lambda", "nonzeros", "objective", "gap",
               validated ? "  held-out " : "", validated ? score_name(path->score) : "");
    for (int64_t i = 0; i < path->count; i++) {
        const Model *model = &path->models[i];
        bool best = validated && i == path->best;
        bool simplest = validated && i == path->one_standard_error;
        if (i % step != 0 && i != path->count - 1 && !best && !simplest)
            continue;
        say_result(run, "%5lld %12.6g %9lld %14.8g ", (long long)i + 1, model->lambda,
                   (long long)model->nonzeros, model->objective);
        if (isnan(model->gap))
            say_result(run, "%9s", "none");
        else
            say_result(run, "%9.1e", model->gap);
        if (validated && isnan(path->cv_mean[i]))
            say_result(run, "  none");
        else if (validated)
            say_result(run, "  %.6g +- %.2g%s%s", path->cv_mean[i], path->cv_error[i],
                       best ? "  best" : "", simplest ? "  1se" : "");
        say_result(run, "\n");
    }
    say_result(run, "\n");
}

static void print_choice(const Run *run, const Path *path, bool classifies) {
    bool simplest = option_is(run->options, OPT_SELECT, "1se");
    int64_t chosen = simplest ? path->one_standard_error : path->best;
    const char *quality = classifies ? "accuracy" : "R^2";
    say_result(run, ", chosen by %lld-fold cross-validation (%s: %.6g)\nheld out    ",
               (long long)path->folds,
               simplest ? "within one standard error of the best" : "one standard error",
               path->models[simplest ? path->best : path->one_standard_error].lambda);
    if (!isnan(path->cv_quality[chosen]) && path->score != SCORE_ACCURACY)
        say_result(run, "%s %.3f, ", quality, path->cv_quality[chosen]);
    say_result(run, "%s %.4g +- %.2g", score_name(path->score), path->cv_mean[chosen],
               path->cv_error[chosen]);
    if (isnan(path->null_mean))
        return;
    say_result(run, "; the null model has ");
    if (!isnan(path->null_quality) && path->score != SCORE_ACCURACY)
        say_result(run, "%s %.3f, ", quality, path->null_quality);
    say_result(run, "%s %.4g", score_name(path->score), path->null_mean);
}

static void print_problem(const Run *run, const vadmm_model *model, const Model *shown) {
    const ModelFile *file = &model->file;
    const Path *validation = model->account.validation;
    say_result(run, "data        %lld row%s", (long long)file->rows, plural(file->rows));
    if (model->account.dropped_rows > 0)
        say_result(run, " (%lld more dropped)", (long long)model->account.dropped_rows);
    say_result(run, ", %lld feature%s%s%s, on %d rank%s\n", (long long)file->columns,
               plural(file->columns), file->schema.target ? ", target " : "",
               file->schema.target ? file->schema.target : "", run->team->size,
               plural(run->team->size));
    say_result(run, "model       %s loss, penalty %s", file->loss.type->name, file->penalty);
    if (file->many.count > 0)
        say_result(run, ", %lld classes", (long long)file->many.count);
    else if (file->loss.type->classifies && model_file_label(file, 1))
        say_result(run, ", positive class %s", model_file_label(file, 1));
    else if (file->loss.type->classifies)
        say_result(run, ", positive class %.15g", file->classes[1]);
    say_result(run, "\nlambda      %.6g", shown->lambda);
    if (validation)
        print_choice(run, validation, file->loss.type->classifies);
    else if (file->is_path)
        say_result(run, ", the last of %lld", (long long)file->path.count);
    else if (isnan(option_number(run->options, OPT_LAMBDA)) && shown->lambda > 0)
        say_result(run, ", where the cross-validation was cut short");
    say_result(run, "\n");
}

static void print_rank_shares(const Run *run, const Report *report) {
    const RankReport *ranks = report->per_rank;
    double percent = 100 / report->record.bound.errors;
    int largest = 0;
    for (int rank = 0; rank < report->ranks; rank++) {
        largest = ranks[rank].bound.errors > ranks[largest].bound.errors ? rank : largest;
        if (report->ranks <= MOST_RANKS)
            say_result(run, "%s %.0f%%", rank ? "" : "; by rank",
                       percent * ranks[rank].bound.errors);
    }
    if (report->ranks > MOST_RANKS)
        say_result(run, "; most on rank %d, %.2g%%", largest,
                   percent * ranks[largest].bound.errors);
}

static void print_bound(const Run *run, const Report *report) {
    const FitBound *bound = &report->record.bound;
    if (bound->absence) {
        say_result(run, "ADMM bound  none: %s\n", bound->absence);
        return;
    }
    say_result(run, "ADMM bound  %.2g over %lld iteration%s, with %.2g from inexact steps",
               bound->inexact, (long long)bound->iterations, plural(bound->iterations),
               bound->errors / (double)bound->iterations);
    if (report->ranks > 1 && bound->errors > 0)
        print_rank_shares(run, report);
    say_result(run, "\n");
}

static void print_result(const Run *run, const vadmm_model *model, const Model *shown) {
    const FitAccount *account = &model->account;
    say_result(run, "status      %s\nobjective   %.12g\n", vadmm_model_status(model),
               shown->objective);
    if (isnan(shown->gap))
        say_result(run, "gap         none, as the penalty is not convex; stationarity %.2g\n",
                   shown->stationarity);
    else if (shown->exact_fit)
        say_result(run, "gap         %.2g, as the fit is exact to rounding\n", shown->gap);
    else if (shown->objective > 0)
        say_result(run, "gap         %.2g (%.2g of the objective)\n", shown->gap,
                   shown->gap / shown->objective);
    else
        say_result(run, "gap         %.2g\n", shown->gap);
    if (!model->file.is_path)
        print_bound(run, &account->report);
    say_result(run, "time        %.3f s to read, %.3f s to solve, %lld iteration%s\n\n",
               account->read_seconds, account->solve_seconds, (long long)account->report.iterations,
               plural(account->report.iterations));
}

// The places among the nonzeros of the largest ones, largest first. Returns how many.
static int64_t find_largest(const Model *model, int64_t places[MOST_COEFFICIENTS + 1]) {
    int64_t count = 0;
    for (int64_t k = 0; k < model->nonzeros; k++) {
        int64_t at = count;
        for (; at > 0 && fabs(model->values[places[at - 1]]) < fabs(model->values[k]); at--)
            places[at] = places[at - 1];
        places[at] = k;
        count = min_count(count + 1, MOST_COEFFICIENTS);
    }
    return count;
}

static void print_coefficients(const Run *run, const ModelFile *file, const Model *model) {
    int64_t columns[MOST_COEFFICIENTS + 1] = {0};
    double values[MOST_COEFFICIENTS] = {0};
    bool all = file->columns <= MOST_COEFFICIENTS;
    int64_t count = all ? file->columns : find_largest(model, columns);
    int64_t width = sizeof "(intercept)" - 1;
    for (int64_t k = 0; all && k < model->nonzeros; k++)
        values[model->columns[k]] = model->values[k];
    for (int64_t i = 0; i < count; i++) {
        values[i] = all ? values[i] : model->values[columns[i]];
        columns[i] = all ? i : model->columns[columns[i]];
        width = max_count(width, (int64_t)strnlen(file->features[columns[i]], WIDEST_NAME));
    }
    say_result(run, "%lld of %lld coefficients are not zero%s\n", (long long)model->nonzeros,
               (long long)file->columns, count < model->nonzeros ? "; the largest are" : "");
    if (!option_given(run->options, OPT_NO_INTERCEPT))
        say_result(run, "  %-*s  % .8g\n", (int)width, "(intercept)", model->intercept);
    for (int64_t i = 0; i < count; i++)
        say_result(run, "  %-*s  % .8g\n", (int)width, file->features[columns[i]], values[i]);
}

static void print_class_line(const Run *run, const ModelFile *file, int64_t which, int width,
                             const char *name, double value) {
    const char *label = model_file_label(file, which);
    say_result(run, "  %-*s  % -15.8g  class %s\n", width, name, value,
               label ? label : number_text(file->many.values[which]).text);
}

static void print_class_coefficients(const Run *run, const ModelFile *file, const Model *model) {
    int64_t places[MOST_COEFFICIENTS + 1] = {0};
    int64_t count = find_largest(model, places);
    int64_t width = sizeof "(intercept)" - 1;
    for (int64_t i = 0; i < count; i++) {
        places[i] = count < model->nonzeros ? places[i] : i;
        const char *name = file->features[model->columns[places[i]] % file->columns];
        width = max_count(width, (int64_t)strnlen(name, WIDEST_NAME));
    }
    say_result(run, "%lld of %lld coefficients are not zero%s\n", (long long)model->nonzeros,
               (long long)model_file_width(file),
               count < model->nonzeros ? "; the largest are" : "");
    bool intercepts =
        !option_given(run->options, OPT_NO_INTERCEPT) && model->classes <= MOST_COEFFICIENTS;
    for (int64_t k = 0; intercepts && k < model->classes; k++)
        print_class_line(run, file, k, (int)width, "(intercept)", model->intercepts[k]);
    for (int64_t i = 0; i < count; i++) {
        int64_t column = model->columns[places[i]];
        print_class_line(run, file, column / file->columns, (int)width,
                         file->features[column % file->columns], model->values[places[i]]);
    }
}

void summary_print(const Run *run, const vadmm_model *model) {
    const Model *shown = model_at(model, VADMM_BEST);
    if (model->file.is_path)
        print_path(run, &model->file.path);
    print_problem(run, model, shown);
    print_result(run, model, shown);
    (shown->classes > 0 ? print_class_coefficients : print_coefficients)(run, &model->file, shown);
}
