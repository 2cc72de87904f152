// The sections of a report on a model or a path.
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "base/vector.h"
#include "io/model_file.h"
#include "report/page.h"

enum { MOST_BARS = 30, MOST_OPEN_ROWS = 15, MOST_ROWS = 5000, NAMED_LINES = COLOUR_GREY };

typedef struct {
    int64_t column;
    double value;
} Entry;

static int by_falling_size(const void *left, const void *right) {
    const Entry *a = left;
    const Entry *b = right;
    if (fabs(a->value) != fabs(b->value))
        return fabs(a->value) < fabs(b->value) ? 1 : -1;
    return (a->column > b->column) - (a->column < b->column);
}

static double number_in(const json_t *object, const char *key) {
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

// `count` values, with NaN for whatever is missing; NULL when out of memory.
static double *numbers_in(Page *page, const json_t *array, int64_t count) {
    double *values = ARENA_NEW(&page->arena, double, count);
    for (int64_t i = 0; values && i < count; i++) {
        const json_t *value = json_array_get(array, (size_t)i);
        values[i] = json_is_number(value) ? json_number_value(value) : NAN;
    }
    return values;
}

static void add_fact(Page *page, const char *name, double value, int digits) {
    if (!isnan(value))
        page_row(page, CELLS(name, page_number(page, value, digits)));
}

static const char *class_name(Page *page, const ModelFile *file, int64_t which) {
    const char *label = model_file_label(file, which);
    return label ? label : page_number(page, file->many.values[which], 15);
}

static const char *coefficient_name(Page *page, const ModelFile *file, int64_t column) {
    if (file->many.count == 0)
        return file->features[column];
    return page_format(page, "%s, class %s", file->features[column % file->columns],
                       class_name(page, file, column / file->columns));
}

static void add_facts(Page *page, const ModelFile *file, const json_t *root) {
    const Model *model = &file->path.models[file->path.best];
    for (const char *line = file->note; line && *line; line += *line == '\n') {
        int length = (int)strcspn(line, "\n");
        page_element(page, "aside", page_format(page, "%.*s", length, line));
        line += length;
    }
    page_table(page, NULL, NULL);
    page_row(page, CELLS("status", outcome_name(file->path.outcome)));
    page_row(page, CELLS("loss and penalty",
                         page_format(page, "%s, %s", file->loss.type->name, file->penalty)));
    page_row(page, CELLS("data", page_format(page, "%lld rows, %lld features",
                                             (long long)file->rows, (long long)file->columns)));
    add_fact(page, file->is_path ? "lambda of the model shown" : "lambda", model->lambda, 6);
    add_fact(page, "objective", model->objective, 12);
    add_fact(page, "gap: the most by which it exceeds the optimum", model->gap, 3);
    add_fact(page, "stationarity", number_in(root, "stationarity"), 3);
    add_fact(page, "intercept", model->intercept, 8);
    for (int64_t k = 0; k < model->classes; k++)
        add_fact(page, page_format(page, "intercept, class %s", class_name(page, file, k)),
                 model->intercepts[k], 8);
    add_fact(page, "nonzero coefficients", (double)model->nonzeros, 15);
    add_fact(page, "iterations", number_in(root, "iterations"), 15);
    add_fact(page, "ranks", number_in(root, "ranks"), 15);
    add_fact(page, "seconds to read", number_in(json_object_get(root, "seconds"), "read"), 3);
    add_fact(page, "seconds to solve", number_in(json_object_get(root, "seconds"), "solve"), 3);
    add_fact(page, "sum of eps in the x-steps", number_in(json_object_get(root, "errors"), "x"), 3);
    add_fact(page, "sum of eps in the z-steps", number_in(json_object_get(root, "errors"), "z"), 3);
    page_table_end(page, false);
}

static void add_coefficient_bars(Page *page, const ModelFile *file, const Entry *entries,
                                 int64_t count) {
    const char *names[MOST_BARS];
    double values[MOST_BARS];
    int64_t bars = min_count(count, MOST_BARS);
    for (int64_t k = 0; k < bars; k++) {
        names[k] = coefficient_name(page, file, entries[k].column);
        values[k] = entries[k].value;
    }
    Figure figure = {.title = bars < count
                                  ? page_format(page, "The %d largest coefficients", MOST_BARS)
                                  : "The nonzero coefficients",
                     .x_label = "coefficient, in the data's units",
                     .categories = names};
    figure_add(&figure, (Series){.count = bars, .stride = 1, .y = values, .stroke = STROKE_BARS});
    page_figure(page, &figure);
}

static void add_coefficients(Page *page, const ModelFile *file) {
    const Model *model = &file->path.models[file->path.best];
    Entry *entries = ARENA_NEW(&page->arena, Entry, model->nonzeros);
    page_element(page, "h3", "Coefficients");
    if (!entries || model->nonzeros == 0) {
        page_element(page, "p", "Every coefficient is zero.");
        return;
    }
    for (int64_t k = 0; k < model->nonzeros; k++)
        entries[k] = (Entry){model->columns[k], model->values[k]};
    qsort(entries, (size_t)model->nonzeros, sizeof *entries, by_falling_size);
    add_coefficient_bars(page, file, entries, model->nonzeros);
    int64_t rows = min_count(model->nonzeros, MOST_ROWS);
    bool folded = rows > MOST_OPEN_ROWS;
    page_table(page,
               folded ? page_format(page, "%lld of %lld nonzero coefficients, by size",
                                    (long long)rows, (long long)model->nonzeros)
                      : NULL,
               CELLS("feature", "coefficient"));
    for (int64_t k = 0; k < rows; k++)
        page_row(page, CELLS(coefficient_name(page, file, entries[k].column),
                             page_number(page, entries[k].value, 8)));
    page_table_end(page, folded);
}

static double coefficient_of(const Model *model, int64_t column) {
    for (int64_t k = 0; k < model->nonzeros && model->columns[k] <= column; k++)
        if (model->columns[k] == column)
            return model->values[k];
    return 0;
}

static void mark_lambda(Figure *figure, const char *label, const double *lambda, Colour colour) {
    figure_add(figure,
               (Series){.label = label, .x = lambda, .colour = colour, .stroke = STROKE_MARKER});
}

// What a path's coefficients are multiplied by, and what the products are called.
typedef struct {
    const char *title, *label;
    const double *factors; // for each column; NULL for the data's units
    int64_t columns;
} PathUnits;

static double in_units(const PathUnits *units, int64_t column, double coefficient) {
    return units->factors ? units->factors[column % units->columns] * coefficient : coefficient;
}

// Every column with the largest size that it reaches, the largest first. NULL when out of memory.
static Entry *find_peaks(Page *page, const ModelFile *file, const PathUnits *units) {
    Entry *peaks = ARENA_NEW(&page->arena, Entry, model_file_width(file));
    if (!peaks)
        return NULL;
    for (int64_t i = 0; i < file->path.count; i++) {
        const Model *model = &file->path.models[i];
        for (int64_t k = 0; k < model->nonzeros; k++) {
            int64_t column = model->columns[k];
            double size = fabs(in_units(units, column, model->values[k]));
            if (size > peaks[column].value)
                peaks[column] = (Entry){column, size};
        }
    }
    qsort(peaks, (size_t)model_file_width(file), sizeof *peaks, by_falling_size);
    return peaks;
}

// The columns whose coefficients grow largest get a line, and the first of them a name.
static void add_path_figure(Page *page, const ModelFile *file, const PathUnits *units) {
    const Path *path = &file->path;
    const Entry *peaks = find_peaks(page, file, units);
    double *lambdas = ARENA_NEW(&page->arena, double, path->count *MOST_SERIES);
    if (!peaks || !lambdas)
        return;
    for (int64_t i = 0; i < path->count; i++)
        lambdas[i] = path->models[i].lambda;
    Figure figure = {.title = units->title,
                     .x_label = "lambda",
                     .y_label = units->label,
                     .log_x = true,
                     .falling_x = true};
    for (int64_t k = 0;
         k < min_count(model_file_width(file), MOST_SERIES - 1) && peaks[k].value > 0; k++) {
        int64_t column = peaks[k].column;
        double *values = lambdas + (k + 1) * path->count;
        for (int64_t i = 0; i < path->count; i++)
            values[i] = in_units(units, column, coefficient_of(&path->models[i], column));
        bool named = k < NAMED_LINES;
        figure_add(&figure, (Series){.label = named ? coefficient_name(page, file, column) : NULL,
                                     .count = path->count,
                                     .stride = 1,
                                     .x = lambdas,
                                     .y = values,
                                     .colour = named ? (Colour)k : COLOUR_GREY,
                                     .stroke = named ? STROKE_LINE : STROKE_THIN});
    }
    if (path->folds > 0)
        mark_lambda(&figure, "best lambda", &lambdas[path->best], COLOUR_BLACK);
    page_figure(page, &figure);
}

// Older files have no deviations.
static void add_standard_path_figure(Page *page, const ModelFile *file, const json_t *deviations) {
    if ((int64_t)json_array_size(deviations) != file->columns)
        return;
    PathUnits units = {"The path in standard units", "coefficient x standard deviation",
                       numbers_in(page, deviations, file->columns), file->columns};
    if (units.factors)
        add_path_figure(page, file, &units);
}

static void add_path(Page *page, const ModelFile *file, const json_t *root) {
    page_element(page, "h3", "Path");
    add_path_figure(page, file,
                    &(PathUnits){"Coefficients along the path", "coefficient", NULL, 0});
    add_standard_path_figure(page, file, json_object_get(root, "deviations"));
    page_table(page, "Every model on the path",
               CELLS("lambda", "nonzeros", "objective", "gap", "status"));
    for (int64_t i = 0; i < min_count(file->path.count, MOST_ROWS); i++) {
        const Model *model = &file->path.models[i];
        page_row(page, CELLS(page_number(page, model->lambda, 6),
                             page_number(page, (double)model->nonzeros, 15),
                             page_number(page, model->objective, 10),
                             page_number(page, model->gap, 2), outcome_name(model->outcome)));
    }
    page_table_end(page, true);
}

static void add_validation(Page *page, const json_t *validation) {
    int64_t count = (int64_t)json_array_size(json_object_get(validation, "lambdas"));
    const double *lambdas = numbers_in(page, json_object_get(validation, "lambdas"), count);
    const double *means = numbers_in(page, json_object_get(validation, "mean"), count);
    const double *spreads = numbers_in(page, json_object_get(validation, "standard_error"), count);
    double best = number_in(validation, "best_lambda");
    double sparse = number_in(validation, "one_standard_error_lambda");
    if (count == 0 || !lambdas || !means || !spreads)
        return;
    page_element(page, "h3", "Cross-validation");
    page_element(page, "p",
                 page_format(page,
                             "Over %.0f folds the best lambda is %.6g, and the largest within one "
                             "standard error of it is %.6g.",
                             number_in(validation, "folds"), best, sparse));
    const char *score = json_string_value(json_object_get(validation, "score"));
    score = score && strcmp(score, "loss") != 0 ? score : NULL;
    const char *mean = score ? page_format(page, "mean %s", score) : "mean loss";
    Figure figure = {.title = score ? "Held-out score" : "Held-out loss",
                     .x_label = "lambda",
                     .y_label = mean,
                     .log_x = true,
                     .falling_x = true};
    figure_add(&figure, (Series){.label = "mean and standard error",
                                 .count = count,
                                 .stride = 1,
                                 .x = lambdas,
                                 .y = means,
                                 .spread = spreads,
                                 .stroke = STROKE_ERROR_BARS});
    mark_lambda(&figure, "best lambda", &best, COLOUR_BLACK);
    mark_lambda(&figure, "within one standard error", &sparse, COLOUR_RED);
    page_figure(page, &figure);
    page_table(page, "The curve", CELLS("lambda", mean, "standard error"));
    for (int64_t i = 0; i < min_count(count, MOST_ROWS); i++)
        page_row(page, CELLS(page_number(page, lambdas[i], 6), page_number(page, means[i], 8),
                             page_number(page, spreads[i], 3)));
    page_table_end(page, true);
}

static void add_bound(Page *page, const json_t *bounds) {
    const char *reason = json_string_value(json_object_get(bounds, "reason"));
    const json_t *per_rank = json_object_get(bounds, "per_rank");
    int64_t ranks = (int64_t)json_array_size(per_rank);
    const double *errors = numbers_in(page, per_rank, ranks);
    double iterations = number_in(bounds, "iterations");
    if (!bounds || !errors)
        return;
    page_element(page, "h3", "Bound on the iteration");
    if (reason) {
        page_element(page, "p", page_format(page, "There is none: %s.", reason));
        return;
    }
    page_table(page, NULL, NULL);
    add_fact(page, "iterations since the metric last changed", iterations, 15);
    add_fact(page, "bound on their mean Lagrangian error", number_in(bounds, "inexact"), 3);
    add_fact(page, "the part due to inexact steps", number_in(bounds, "errors") / iterations, 3);
    page_table_end(page, false);
    page_table(page, ranks > 8 ? "Every rank" : NULL, CELLS("", "its share of that part"));
    for (int64_t rank = 0; rank < min_count(ranks, MOST_ROWS); rank++)
        page_row(page, CELLS(page_format(page, "rank %lld", (long long)rank),
                             page_number(page, errors[rank] / iterations, 3)));
    page_table_end(page, ranks > 8);
}

static void add_plan(Page *page, const json_t *root) {
    json_t *plan = json_object_get(json_object_get(root, "solver"), "plan");
    const char *key = NULL;
    json_t *value = NULL;
    if (!json_is_object(plan))
        return;
    page_element(page, "h3", "How it was solved");
    page_table(page, NULL, NULL);
    json_object_foreach(plan, key, value) {
        if (json_is_string(value))
            page_row(page, CELLS(key, json_string_value(value)));
        add_fact(page, key, number_in(plan, key), 3);
    }
    json_object_foreach(json_object_get(plan, "time_share"), key, value)
        add_fact(page, page_format(page, "share of time: %s", key), json_number_value(value), 2);
    add_fact(page, "collectives", number_in(json_object_get(root, "communication"), "collectives"),
             15);
    page_table_end(page, false);
}

// The file also tells how the model came about, which model_file_parse leaves out.
static vadmm_status add_sections(Page *page, const Archive *bytes, const json_t *root,
                                 const char *name) {
    const char *kind = json_string_value(json_object_get(root, "kind"));
    if (kind && strcmp(kind, "study") == 0)
        return FAIL(page->error, VADMM_ERROR_INPUT,
                    "%s is the summary of a study; give the file from verify's --trace", name);
    ModelFile file;
    TRY(model_file_parse(bytes->bytes, bytes->size, name, &page->arena, &file, page->error));
    page_element(page, "h2", page_format(page, "%s: %s", file.is_path ? "Path" : "Model", name));
    add_facts(page, &file, root);
    if (file.is_path)
        add_path(page, &file, root);
    add_validation(page, json_object_get(root, "cross_validation"));
    add_coefficients(page, &file);
    const json_t *per_rank = json_object_get(json_object_get(root, "errors"), "per_rank");
    int64_t ranks = (int64_t)json_array_size(per_rank);
    const double *errors = numbers_in(page, per_rank, ranks);
    if (errors)
        page_rank_errors(page, errors, ranks);
    add_bound(page, json_object_get(root, "bounds"));
    add_plan(page, root);
    return page->error->status;
}

vadmm_status page_add_model(Page *page, const Archive *bytes, const char *name) {
    const char *text = (char *)bytes->bytes;
    json_t *root = json_loads(text + strcspn(text, "{"), JSON_DECODE_INT_AS_REAL, NULL);
    vadmm_status status = add_sections(page, bytes, root, name);
    json_decref(root);
    return status;
}
