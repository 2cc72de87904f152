// Writes a piece at a time: a tree of a million names and numbers would take over 100 MB.
#include "io/model_file.h"
#include "io/numeral.h"
#include "io/text_buffer.h"

enum { DRAIN_AT = 1 << 16, DEEPEST = 8 };

typedef struct {
    OutputFile *file;
    Archive text;
    int depth;
    struct {
        bool has_items, on_lines;
    } levels[DEEPEST];
} Writer;

const char *outcome_name(Outcome outcome) {
    switch (outcome) {
    case OUTCOME_CERTIFIED:
        return "certified";
    case OUTCOME_STATIONARY:
        return "stationary";
    case OUTCOME_RESIDUALS_MET:
        return "residuals_met";
    case OUTCOME_ITERATION_LIMIT:
        return "iteration_limit";
    case OUTCOME_TIME_LIMIT:
        return "time_limit";
    case OUTCOME_STALLED:
        return "stalled";
    case OUTCOME_INTERRUPTED:
        return "interrupted";
    }
    return NULL;
}

const char *model_file_label(const ModelFile *model, int64_t which) {
    const TextList *levels = &model->schema.target_levels;
    double position = model_file_classes(model).values[which];
    return position >= 0 && position < (double)levels->count ? levels->items[(int64_t)position]
                                                             : NULL;
}

// Starts the next item; `key` is NULL inside an array.
static Archive *item(Writer *writer, const char *key) {
    if (writer->text.size > DRAIN_AT)
        output_drain(writer->file, &writer->text);
    bool first = !writer->levels[writer->depth].has_items;
    writer->levels[writer->depth].has_items = true;
    if (writer->levels[writer->depth].on_lines)
        buffer_print(&writer->text, "%s\n%*s", first ? "" : ",", 2 * writer->depth, "");
    else if (!first)
        buffer_text(&writer->text, ", ");
    if (key)
        buffer_print(&writer->text, "\"%s\": ", key);
    return &writer->text;
}

static void begin(Writer *writer, const char *key, const char *bracket, bool on_lines) {
    buffer_text(item(writer, key), bracket);
    writer->depth++;
    writer->levels[writer->depth].has_items = false;
    writer->levels[writer->depth].on_lines = on_lines;
}

static void end(Writer *writer, const char *bracket) {
    if (writer->levels[writer->depth--].on_lines)
        buffer_print(&writer->text, "\n%*s", 2 * writer->depth, "");
    buffer_text(&writer->text, bracket);
}

static void number(Writer *writer, const char *key, double value) {
    buffer_json_number(item(writer, key), value);
}

static void count(Writer *writer, const char *key, int64_t value) {
    buffer_print(item(writer, key), "%lld", (long long)value);
}

static void text(Writer *writer, const char *key, const char *value) {
    buffer_json_text(item(writer, key), value);
}

static void numbers(Writer *writer, const char *key, const double *values, int64_t size) {
    begin(writer, key, "[", false);
    for (int64_t i = 0; i < size; i++)
        number(writer, NULL, values[i]);
    end(writer, "]");
}

static void texts(Writer *writer, const char *key, TextList list) {
    begin(writer, key, "[", false);
    for (int64_t i = 0; i < list.count; i++)
        text(writer, NULL, list.items[i]);
    end(writer, "]");
}

// Millions of columns may be empty, so their names and zeros take the shortest way.
static void write_features(Writer *writer, const ModelFile *model) {
    Numeral number = {0};
    begin(writer, "features", "[", false);
    for (int64_t j = 0; j < model->columns; j++) {
        TextSpan name = numeral_next_name(&number);
        if (model->features[j])
            text(writer, NULL, model->features[j]);
        else
            buffer_add(item(writer, NULL), name.text, name.length);
    }
    end(writer, "]");
}

static void write_scalars(Writer *writer, const Model *model, Outcome outcome) {
    text(writer, "status", outcome_name(outcome));
    number(writer, "lambda", model->lambda);
    number(writer, "objective", model->objective);
    number(writer, "gap", model->gap);
    number(writer, "stationarity", model->stationarity);
    buffer_text(item(writer, "exact_fit"), model->exact_fit ? "true" : "false");
    if (model->classes > 0)
        numbers(writer, "intercept", model->intercepts, model->classes);
    else
        number(writer, "intercept", model->intercept);
    count(writer, "nonzeros", model->nonzeros);
    count(writer, "iterations", model->iterations);
}

// `next` is the first nonzero that has not been written.
static void write_vector(Writer *writer, const char *key, const Model *model, int64_t first,
                         int64_t count, int64_t *next) {
    begin(writer, key, "[", false);
    for (int64_t j = first; j < first + count; j++)
        if (*next < model->nonzeros && model->columns[*next] == j)
            number(writer, NULL, model->values[(*next)++]);
        else
            buffer_add(item(writer, NULL), "0", 1);
    end(writer, "]");
}

static void write_coefficients(Writer *writer, const Model *model, int64_t columns) {
    int64_t next = 0;
    if (model->classes == 0) {
        write_vector(writer, "coefficients", model, 0, columns, &next);
        return;
    }
    begin(writer, "coefficients", "[", true);
    for (int64_t k = 0; k < model->classes; k++)
        write_vector(writer, NULL, model, k * columns, columns, &next);
    end(writer, "]");
}

static void write_lambdas(Writer *writer, const Path *path) {
    begin(writer, "lambdas", "[", false);
    for (int64_t i = 0; i < path->count; i++)
        number(writer, NULL, path->models[i].lambda);
    end(writer, "]");
}

static void write_path(Writer *writer, const Path *path) {
    write_lambdas(writer, path);
    begin(writer, "models", "[", true);
    for (const Model *model = path->models; model < path->models + path->count; model++) {
        begin(writer, NULL, "{", false);
        write_scalars(writer, model, model->outcome);
        begin(writer, "columns", "[", false);
        for (int64_t k = 0; k < model->nonzeros; k++)
            count(writer, NULL, model->columns[k]);
        end(writer, "]");
        numbers(writer, "values", model->values, model->nonzeros);
        end(writer, "}");
    }
    end(writer, "]");
}

static void write_deviations(Writer *writer, const double *deviations, int64_t columns) {
    begin(writer, "deviations", "[", false);
    for (int64_t j = 0; j < columns; j++)
        if (deviations[j] != 0)
            number(writer, NULL, deviations[j]);
        else
            buffer_add(item(writer, NULL), "0", 1);
    end(writer, "]");
}

static void write_scores(Writer *writer, const Path *path, const char *quality) {
    text(writer, "score", score_name(path->score));
    numbers(writer, quality, path->cv_quality, path->count);
    begin(writer, "null_model", "{", false);
    number(writer, "mean", path->null_mean);
    number(writer, quality, path->null_quality);
    end(writer, "}");
}

static void write_validation(Writer *writer, const Path *path, bool classifies) {
    if (!path) {
        text(writer, "cross_validation", NULL);
        return;
    }
    begin(writer, "cross_validation", "{", true);
    count(writer, "folds", path->folds);
    count(writer, "best", path->best);
    count(writer, "one_standard_error", path->one_standard_error);
    number(writer, "best_lambda", path->models[path->best].lambda);
    number(writer, "one_standard_error_lambda", path->models[path->one_standard_error].lambda);
    write_lambdas(writer, path);
    numbers(writer, "mean", path->cv_mean, path->count);
    numbers(writer, "standard_error", path->cv_error, path->count);
    if (path->cv_quality)
        write_scores(writer, path, classifies ? "accuracy" : "r_squared");
    end(writer, "}");
}

static void write_classes(Writer *writer, const ModelFile *model) {
    if (!model_file_has_classes(model)) {
        text(writer, "classes", NULL);
        return;
    }
    begin(writer, "classes", "[", false);
    ClassList classes = model_file_classes(model);
    for (int64_t which = 0; which < classes.count; which++)
        if (model_file_label(model, which))
            text(writer, NULL, model_file_label(model, which));
        else
            number(writer, NULL, classes.values[which]);
    end(writer, "]");
}

static void write_reading(Writer *writer, const Schema *schema) {
    if (schema->separator) {
        text(writer, "separator", (char[]){schema->separator, 0});
        text(writer, "decimal", (char[]){schema->point, 0});
    }
    if (schema->dataset)
        text(writer, "dataset", schema->dataset);
    if (schema->offset)
        text(writer, "offset", schema->offset);
    if (schema->target_mark)
        text(writer, "target_mark", schema->target_mark);
    if (schema->missing_values)
        text(writer, "missing_values", schema->missing_values);
    if (schema->means)
        numbers(writer, "means", schema->means, schema->column_count);
    if (schema->automatic)
        buffer_text(item(writer, "auto"), "true");
}

static void write_schema(Writer *writer, const Schema *schema) {
    begin(writer, "schema", "{", true);
    buffer_text(item(writer, "named"), schema->named ? "true" : "false");
    count(writer, "width", schema->width);
    count(writer, "index_base", schema->index_base);
    text(writer, "target", schema->target);
    count(writer, "target_position", schema->target_position);
    texts(writer, "target_levels", schema->target_levels);
    write_reading(writer, schema);
    if (!schema->columns) {
        text(writer, "columns", NULL);
        end(writer, "}");
        return;
    }
    begin(writer, "columns", "[", false);
    for (int64_t c = 0; c < schema->column_count; c++) {
        const SourceColumn *column = &schema->columns[c];
        if (column->levels.count == 0 && !column->mark) {
            text(writer, NULL, column->name);
            continue;
        }
        begin(writer, NULL, "{", false);
        text(writer, "name", column->name);
        texts(writer, "levels", column->levels);
        if (column->all_levels)
            buffer_text(item(writer, "all_levels"), "true");
        if (column->mark)
            text(writer, "mark", column->mark);
        end(writer, "}");
    }
    end(writer, "]");
    end(writer, "}");
}

static void write_ranks(Writer *writer, const FitAccount *account) {
    begin(writer, "per_rank", "[", true);
    for (int rank = 0; rank < account->report.ranks; rank++) {
        const RankReport *solving = &account->report.per_rank[rank];
        const RankAccount *around = &account->ranks[rank];
        begin(writer, NULL, "{", false);
        text(writer, "host", around->host);
        number(writer, "threads", around->threads);
        number(writer, "rows", solving->rows);
        number(writer, "entries", solving->entries);
        number(writer, "read", around->read_seconds - around->read_wait_seconds);
        number(writer, "compute", solving->compute_seconds);
        number(writer, "wait", solving->wait_seconds + around->read_wait_seconds);
        end(writer, "}");
    }
    end(writer, "]");
}

static void write_bounds(Writer *writer, const Report *report) {
    const FitBound *bound = &report->record.bound;
    begin(writer, "bounds", "{", false);
    count(writer, "iterations", bound->iterations);
    number(writer, "start", bound->start);
    number(writer, "errors", bound->errors);
    number(writer, "inexact", bound->inexact);
    begin(writer, "per_rank", "[", false);
    for (int rank = 0; !bound->absence && rank < report->ranks; rank++)
        number(writer, NULL, report->per_rank[rank].bound.errors);
    end(writer, "]");
    text(writer, "reason", bound->absence);
    end(writer, "}");
}

static void write_time_shares(Writer *writer, const SolveRecord *record, double seconds) {
    static const char *const PHASES[] = {"metric", "iterations", "polish", "certificate"};
    double other = 1;
    begin(writer, "time_share", "{", false);
    for (int phase = 0; phase < PHASE_COUNT; phase++) {
        number(writer, PHASES[phase], record->seconds[phase] / seconds);
        other -= record->seconds[phase] / seconds;
    }
    number(writer, "other", other);
    end(writer, "}");
}

static void write_plan(Writer *writer, const FitAccount *account) {
    const SolveRecord *record = &account->report.record;
    const Plan *plan = &record->plan;
    begin(writer, "plan", "{", true);
    if (record->has_plan) {
        text(writer, "metric", plan_metric_name(plan));
        text(writer, "precision", plan->quality == QUALITY_DOUBLE ? "double" : "single");
        number(writer, "sampling", plan->quality == QUALITY_SAMPLED ? 1 / plan->sample_stride : 1);
        text(writer, "x_step", plan_x_step_name(plan));
        count(writer, "most_inner_steps", plan->smooth_steps + plan->epochs);
        text(writer, "z_step", plan_z_step_name(plan));
        number(writer, "relaxation", plan->relaxation);
        buffer_text(item(writer, "closing_iteration"), record->closed ? "true" : "false");
    }
    text(writer, "polish", account->report.polish);
    if (record->has_plan && plan->restarts)
        text(writer, "restarts", "every iteration");
    buffer_text(item(writer, "row_span"), record->spanned ? "true" : "false");
    buffer_text(item(writer, "screening"), record->screened ? "true" : "false");
    buffer_text(item(writer, "folds_on_separate_ranks"), record->replicated ? "true" : "false");
    write_time_shares(writer, record, account->solve_seconds);
    end(writer, "}");
}

static void write_account(Writer *writer, const FitAccount *account, const Model *model) {
    const Report *report = &account->report;
    count(writer, "dropped_rows", account->dropped_rows);
    count(writer, "ranks", report->ranks);
    text(writer, "note", report->note);
    begin(writer, "seconds", "{", false);
    number(writer, "read", account->read_seconds);
    number(writer, "solve", account->solve_seconds);
    end(writer, "}");
    begin(writer, "errors", "{", false);
    number(writer, "x", report->x_error);
    number(writer, "z", report->z_error);
    begin(writer, "per_rank", "[", false);
    for (int rank = 0; rank < report->ranks; rank++)
        number(writer, NULL, report->per_rank[rank].x_error);
    end(writer, "]");
    number(writer, "unattributed", report->record.unattributed_x_error);
    end(writer, "}");
    write_bounds(writer, report);
    begin(writer, "solver", "{", true);
    text(writer, "version", VADMM_VERSION_TEXT);
    text(writer, "metric", report->metric);
    text(writer, "polish", report->polish);
    count(writer, "polish_steps", model->polish_steps);
    count(writer, "total_iterations", report->iterations);
    write_plan(writer, account);
    end(writer, "}");
    begin(writer, "communication", "{", false);
    count(writer, "collectives", report->record.collectives);
    count(writer, "collectives_per_iteration", report->iteration_collectives);
    count(writer, "root_bytes_per_iteration", report->iteration_root_bytes);
    end(writer, "}");
    write_ranks(writer, account);
    buffer_text(item(writer, "settings"), account->settings);
}

// Format 1 knows the first so many rows of the tables of losses and penalties.
static int format_of(const ModelFile *model) {
    enum { FIRST_LOSSES = 6, FIRST_PENALTIES = 7 };
    bool newer = schema_needs_format_2(&model->schema);
    for (int64_t k = FIRST_LOSSES; loss_choice_at(k); k++)
        newer |= model->loss.type == loss_choice_at(k);
    for (int64_t k = FIRST_PENALTIES; penalty_at(k); k++)
        newer |= penalty_named(model->penalty) == penalty_at(k);
    return newer ? 2 : 1;
}

void model_file_write(const ModelFile *model, const FitAccount *account, OutputFile *file) {
    Writer writer = {.file = file};
    const Model *best = &model->path.models[model->path.best];
    begin(&writer, NULL, "{", true);
    count(&writer, "format_version", format_of(model));
    text(&writer, "kind", model->is_path ? "path" : "model");
    text(&writer, "loss", model->loss.type->name);
    text(&writer, "penalty", model->penalty);
    write_scalars(&writer, best, model->path.outcome);
    count(&writer, "rows", model->rows);
    write_classes(&writer, model);
    write_features(&writer, model);
    write_coefficients(&writer, best, model->columns);
    write_account(&writer, account, best);
    write_schema(&writer, &model->schema);
    write_validation(&writer, account->validation, model->loss.type->classifies);
    if (model->is_path && account->report.deviations)
        write_deviations(&writer, account->report.deviations, model->columns);
    if (model->is_path)
        write_path(&writer, &model->path);
    end(&writer, "}\n");
    output_drain(file, &writer.text);
    archive_free(&writer.text);
}
