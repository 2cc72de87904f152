#include <math.h>
#include <string.h>

#include "functions/penalty/penalty.h"
#include "io/json_cursor.h"
#include "io/model_fields.h"
#include "io/numeral.h"

// The three long arrays are packed as they are read; the other keys are kept as a tree.
typedef struct {
    Fields fields;
    JsonCursor cursor;
    json_t *rest;
    Archive names; // each with its closing zero
    Archive columns, values, models;
    int64_t feature_count, coefficient_count;
    int64_t vectors; // of a multinomial model
    Numeral numeral;
} Parser;

typedef void ItemReader(Parser *parser, const json_t *item);

static void read_feature(Parser *parser, const json_t *item) {
    if (!field_require(&parser->fields, json_is_string(item), "features"))
        return;
    archive_bytes(&parser->names, (char *)json_string_value(item),
                  (int64_t)json_string_length(item) + 1);
    parser->feature_count++;
}

static void read_number(Parser *parser, const json_t *item) {
    double value = json_number_value(item);
    if (field_require(&parser->fields, json_is_number(item), "coefficients") && value != 0) {
        ARCHIVE_VALUE(&parser->columns, parser->coefficient_count);
        ARCHIVE_VALUE(&parser->values, value);
    }
    parser->coefficient_count++;
}

static void read_coefficient(Parser *parser, const json_t *item) {
    if (!json_is_array(item)) {
        read_number(parser, item);
        return;
    }
    int64_t length = (int64_t)json_array_size(item);
    field_require(&parser->fields, parser->coefficient_count == parser->vectors++ * length,
                  "coefficients");
    for (int64_t j = 0; j < length; j++)
        read_number(parser, json_array_get(item, (size_t)j));
}

static void read_path_model(Parser *parser, const json_t *item) {
    Model model = field_sparse_model(&parser->fields, item);
    ARCHIVE_VALUE(&parser->models, model);
}

// Passes the name of an unnamed feature, or a zero, without Jansson: there may be millions.
static bool read_usual_item(Parser *parser, ItemReader *read_item) {
    if (read_item == read_coefficient && cursor_take_item(&parser->cursor, "0", 1)) {
        parser->coefficient_count++;
        return true;
    }
    TextSpan name = read_item == read_feature ? numeral_next_name(&parser->numeral) : (TextSpan){0};
    if (!name.text || !cursor_take_item(&parser->cursor, name.text, name.length))
        return false;
    archive_bytes(&parser->names, (char *)name.text + 1, name.length - 2);
    archive_bytes(&parser->names, "", 1);
    parser->feature_count++;
    return true;
}

static void read_member(Parser *parser, const char *key) {
    ItemReader *read_item = strcmp(key, "features") == 0       ? read_feature
                            : strcmp(key, "coefficients") == 0 ? read_coefficient
                            : strcmp(key, "models") == 0       ? read_path_model
                                                               : NULL;
    field_require(&parser->fields, !json_object_get(parser->rest, key), key);
    json_object_set_new(parser->rest, key, read_item ? json_true() : cursor_value(&parser->cursor));
    if (!read_item)
        return;
    cursor_expect(&parser->cursor, '[');
    for (int64_t i = 0; cursor_has_item(&parser->cursor, i, ']'); i++) {
        if (read_usual_item(parser, read_item))
            continue;
        json_t *item = cursor_value(&parser->cursor);
        read_item(parser, item);
        json_decref(item);
    }
}

static void check_version(const Parser *parser) {
    int64_t version = field_count(&parser->fields, parser->rest, "format_version", INT32_MAX);
    if (version < 1 || version > MODEL_FORMAT_VERSION)
        error_record(parser->fields.error, VADMM_ERROR_INPUT,
                     "%s: the model has format %lld, and this vadmm reads formats 1 to %d; use the "
                     "version that wrote it",
                     parser->fields.name, (long long)version, MODEL_FORMAT_VERSION);
}

static void read_members(Parser *parser) {
    cursor_expect(&parser->cursor, '{');
    for (int64_t i = 0; cursor_has_item(&parser->cursor, i, '}'); i++) {
        json_t *name = cursor_value(&parser->cursor);
        const char *key = json_is_string(name) ? json_string_value(name) : "";
        field_require(&parser->fields, json_is_string(name), "a key");
        cursor_expect(&parser->cursor, ':');
        read_member(parser, key);
        // At once, because another format's arrays need not be readable.
        if (strcmp(key, "format_version") == 0)
            check_version(parser);
        json_decref(name);
    }
    cursor_finish(&parser->cursor);
    check_version(parser);
}

static void *keep(Parser *parser, const Archive *packed) {
    if (packed->failed)
        error_record(parser->fields.error, VADMM_ERROR_MEMORY, "%s: out of memory while reading it",
                     parser->fields.name);
    return arena_copy(parser->fields.arena, packed->bytes, packed->size, 1);
}

static void finish_features(Parser *parser, ModelFile *model) {
    const Fields *fields = &parser->fields;
    const char *name = keep(parser, &parser->names);
    const char **features = ARENA_NEW(fields->arena, const char *, parser->feature_count);
    field_require(fields, json_object_get(parser->rest, "features"), "features");
    int64_t vectors = parser->vectors > 0 ? parser->vectors : 1;
    if (!field_require(fields,
                       vectors <= MOST_CLASSES &&
                           parser->coefficient_count == vectors * parser->feature_count,
                       "coefficients"))
        return;
    for (int64_t j = 0; j < parser->feature_count; j++, name += strlen(name) + 1)
        features[j] = name;
    model->features = features;
    model->columns = parser->feature_count;
}

static double read_class(const Parser *parser, const json_t *label, const TextList *levels) {
    for (int64_t i = 0; json_is_string(label) && i < levels->count; i++)
        if (strcmp(json_string_value(label), levels->items[i]) == 0)
            return (double)i;
    field_require(&parser->fields, json_is_number(label) && levels->count == 0, "classes");
    return json_number_value(label);
}

static void finish_classes(const Parser *parser, const json_t *classes, ModelFile *model) {
    const Fields *fields = &parser->fields;
    bool many = model->loss.type->many_classes;
    int64_t count = many ? (int64_t)json_array_size(classes) : 0;
    double *values = many ? ARENA_NEW(fields->arena, double, count) : model->classes;
    if (!field_require(fields, parser->vectors == count && (!many || count >= 2), "classes") ||
        !values)
        return;
    model->many = (ClassList){count, many ? values : NULL};
    for (int64_t k = 0; k < model_file_classes(model).count; k++) {
        values[k] =
            read_class(parser, json_array_get(classes, (size_t)k), &model->schema.target_levels);
        field_require(fields, !many || k == 0 || values[k] > values[k - 1], "classes");
    }
}

static void finish_problem(const Parser *parser, ModelFile *model) {
    const Fields *fields = &parser->fields;
    const char *loss = json_string_value(json_object_get(parser->rest, "loss"));
    const char *penalty = json_string_value(json_object_get(parser->rest, "penalty"));
    const json_t *settings = json_object_get(parser->rest, "settings");
    const json_t *classes = json_object_get(parser->rest, "classes");
    model->loss =
        (Loss){.type = loss ? loss_named(loss) : NULL, .tau = 0.5, .delta = 1, .power = 1.5};
    field_require(fields, model->loss.type, "loss");
    if (!field_require(fields, penalty && penalty_named(penalty), "penalty") || !model->loss.type)
        return;
    model->penalty = penalty_name(penalty_named(penalty));
    const char *note = json_string_value(json_object_get(parser->rest, "note"));
    model->note = note ? arena_copy_text(fields->arena, note) : NULL;
    if (model->loss.type->has_tau)
        model->loss.tau = field_number(fields, settings, "tau");
    if (model->loss.type->has_delta)
        model->loss.delta = field_number(fields, settings, "huber-delta");
    if (model->loss.type->has_power)
        model->loss.power = field_number(fields, settings, "power");
    if (model->loss.type->gives_log_odds && json_is_true(json_object_get(settings, "proportions")))
        model->loss.type = &PROPORTION_LOSS;
    field_require(fields, model->loss.power > 1 && model->loss.power < 2, "settings");
    field_require(fields, model->loss.tau > 0 && model->loss.tau < 1 && model->loss.delta > 0,
                  "settings");
    finish_classes(parser, classes, model);
}

static void finish_single(Parser *parser, Path *path) {
    Model model = field_scalars(&parser->fields, parser->rest);
    model.nonzeros = parser->values.size / (int64_t)sizeof *model.values;
    model.columns = keep(parser, &parser->columns);
    model.values = keep(parser, &parser->values);
    path->count = 1;
    path->models = arena_copy(parser->fields.arena, &model, 1, sizeof model);
}

static void finish_path(Parser *parser, int64_t columns, Path *path) {
    const Fields *fields = &parser->fields;
    path->count = parser->models.size / (int64_t)sizeof *path->models;
    path->models = keep(parser, &parser->models);
    path->best = path->count - 1;
    if (!field_require(fields, path->count > 0, "models"))
        return;
    for (const Model *model = path->models; model < path->models + path->count; model++)
        field_require(fields, model->nonzeros == 0 || model->columns[model->nonzeros - 1] < columns,
                      "columns");
    const json_t *validation = json_object_get(parser->rest, "cross_validation");
    if (json_is_null(validation))
        return;
    path->folds = field_count(fields, validation, "folds", INT32_MAX);
    path->best = field_count(fields, validation, "best", path->count - 1);
    path->one_standard_error =
        field_count(fields, validation, "one_standard_error", path->count - 1);
    path->cv_mean = field_numbers(fields, validation, "mean", path->count);
    path->cv_error = field_numbers(fields, validation, "standard_error", path->count);
}

static void finish(Parser *parser, ModelFile *model) {
    const Fields *fields = &parser->fields;
    const char *kind = json_string_value(json_object_get(parser->rest, "kind"));
    model->is_path = kind && strcmp(kind, "path") == 0;
    field_require(fields, model->is_path || (kind && strcmp(kind, "model") == 0), "kind");
    model->rows = field_count(fields, parser->rest, "rows", INT64_C(1) << 53);
    finish_features(parser, model);
    model->schema = field_schema(fields, json_object_get(parser->rest, "schema"), model->columns);
    finish_problem(parser, model);
    model->path.outcome = field_outcome(fields, parser->rest);
    if (model->is_path)
        finish_path(parser, model_file_width(model), &model->path);
    else
        finish_single(parser, &model->path);
    for (int64_t k = 0; model->path.models && k < model->path.count; k++)
        field_require(fields, model->path.models[k].classes == model->many.count, "intercept");
    arena_status(fields->arena, fields->error);
}

vadmm_status model_file_parse(const void *bytes, int64_t size, const char *name, Arena *arena,
                              ModelFile *model, Error *error) {
    const char *start = size > 0 ? bytes : "";
    Parser parser = {.fields = {name, arena, error},
                     .cursor = {start, start, start + size, name, error},
                     .rest = json_object()};
    *model = (ModelFile){0};
    read_members(&parser);
    if (error->status == VADMM_OK)
        finish(&parser, model);
    json_decref(parser.rest);
    archive_free(&parser.names);
    archive_free(&parser.columns);
    archive_free(&parser.values);
    archive_free(&parser.models);
    return error->status;
}
