#include "io/model_fields.h"

#include "base/vector.h"
#include <math.h>
#include <string.h>

static const int64_t LARGEST_COUNT = INT64_C(1) << 53;

bool field_require(const Fields *fields, bool holds, const char *key) {
    arena_status(fields->arena, fields->error);
    if (!holds)
        error_record(fields->error, VADMM_ERROR_INPUT,
                     "%s: this is not a model file, or it is damaged: \"%s\" is missing or wrong",
                     fields->name, key);
    return fields->error->status == VADMM_OK;
}

static double as_number(const Fields *fields, const json_t *value, const char *key) {
    field_require(fields, json_is_number(value) || json_is_null(value), key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static int64_t as_count(const Fields *fields, const json_t *value, const char *key, int64_t most) {
    double number = as_number(fields, value, key);
    bool valid = number >= 0 && number <= (double)most && number == floor(number);
    field_require(fields, valid, key);
    return valid ? (int64_t)number : 0;
}

static const char *as_text(const Fields *fields, const json_t *value, const char *key) {
    if (!field_require(fields, json_is_string(value), key))
        return "";
    const char *copy = arena_copy_text(fields->arena, json_string_value(value));
    return field_require(fields, true, key) ? copy : "";
}

double field_number(const Fields *fields, const json_t *object, const char *key) {
    return as_number(fields, json_object_get(object, key), key);
}

int64_t field_count(const Fields *fields, const json_t *object, const char *key, int64_t most) {
    return as_count(fields, json_object_get(object, key), key, most);
}

double *field_numbers(const Fields *fields, const json_t *object, const char *key, int64_t count) {
    const json_t *array = json_object_get(object, key);
    if (!field_require(fields, json_is_array(array) && json_array_size(array) == (size_t)count,
                       key))
        return NULL;
    double *values = ARENA_NEW(fields->arena, double, count);
    for (int64_t i = 0; values && i < count; i++)
        values[i] = as_number(fields, json_array_get(array, (size_t)i), key);
    return field_require(fields, true, key) ? values : NULL;
}

Outcome field_outcome(const Fields *fields, const json_t *object) {
    const char *name = json_string_value(json_object_get(object, "status"));
    for (Outcome outcome = 0; name && outcome_name(outcome); outcome++)
        if (strcmp(name, outcome_name(outcome)) == 0)
            return outcome;
    field_require(fields, false, "status");
    return OUTCOME_INTERRUPTED;
}

Model field_scalars(const Fields *fields, const json_t *object) {
    Model model = {.outcome = field_outcome(fields, object)};
    model.lambda = field_number(fields, object, "lambda");
    model.objective = field_number(fields, object, "objective");
    model.gap = field_number(fields, object, "gap");
    model.stationarity = field_number(fields, object, "stationarity");
    model.exact_fit = json_is_true(json_object_get(object, "exact_fit"));
    model.iterations = field_count(fields, object, "iterations", LARGEST_COUNT);
    model.classes = (int64_t)json_array_size(json_object_get(object, "intercept"));
    model.intercept = model.classes > 0 ? NAN : field_number(fields, object, "intercept");
    if (model.classes > 0)
        model.intercepts = field_numbers(fields, object, "intercept", model.classes);
    field_require(fields,
                  model.intercepts ? vector_is_finite(model.classes, model.intercepts)
                                   : isfinite(model.intercept),
                  "intercept");
    return model;
}

Model field_sparse_model(const Fields *fields, const json_t *object) {
    Model model = field_scalars(fields, object);
    const json_t *columns = json_object_get(object, "columns");
    int64_t count = (int64_t)json_array_size(columns);
    model.values = field_numbers(fields, object, "values", count);
    model.columns = ARENA_NEW(fields->arena, int64_t, count);
    if (!field_require(fields, json_is_array(columns), "columns") || !model.values)
        return model;
    for (int64_t k = 0; k < count; k++) {
        model.columns[k] =
            as_count(fields, json_array_get(columns, (size_t)k), "columns", LARGEST_COUNT);
        field_require(fields, k == 0 || model.columns[k] > model.columns[k - 1], "columns");
        field_require(fields, isfinite(model.values[k]), "values");
    }
    model.nonzeros = count;
    return model;
}

static TextList field_texts(const Fields *fields, const json_t *object, const char *key) {
    const json_t *array = json_object_get(object, key);
    int64_t count = (int64_t)json_array_size(array);
    const char **items = ARENA_NEW(fields->arena, const char *, count);
    if (!field_require(fields, json_is_array(array), key))
        return (TextList){0};
    for (int64_t i = 0; i < count; i++)
        items[i] = as_text(fields, json_array_get(array, (size_t)i), key);
    return (TextList){items, count};
}

// NULL if the key is absent.
static const char *optional_text(const Fields *fields, const json_t *object, const char *key) {
    const json_t *value = json_object_get(object, key);
    return value ? as_text(fields, value, key) : NULL;
}

static void read_reading(const Fields *fields, const json_t *object, Schema *schema) {
    const char *separator = optional_text(fields, object, "separator");
    const char *decimal = optional_text(fields, object, "decimal");
    if (separator &&
        field_require(fields, decimal && (*decimal == '.' || *decimal == ','), "decimal") &&
        decimal) {
        schema->separator = *separator;
        schema->point = *decimal;
    }
    schema->dataset = optional_text(fields, object, "dataset");
    schema->offset = optional_text(fields, object, "offset");
    schema->target_mark = optional_text(fields, object, "target_mark");
    schema->missing_values = optional_text(fields, object, "missing_values");
    schema->automatic = json_is_true(json_object_get(object, "auto"));
    if (json_object_get(object, "means"))
        schema->means = field_numbers(fields, object, "means", schema->column_count);
    for (int64_t c = 0; schema->means && c < schema->column_count; c++)
        field_require(fields, isfinite(schema->means[c]), "means");
}

static void read_columns(const Fields *fields, const json_t *array, int64_t features,
                         Schema *schema) {
    schema->column_count = (int64_t)json_array_size(array);
    SourceColumn *columns = ARENA_NEW(fields->arena, SourceColumn, schema->column_count);
    if (!field_require(fields, json_is_array(array), "columns"))
        return;
    for (int64_t c = 0; c < schema->column_count; c++) {
        const json_t *column = json_array_get(array, (size_t)c);
        bool categorical = json_is_object(column);
        columns[c].name =
            as_text(fields, categorical ? json_object_get(column, "name") : column, "columns");
        if (categorical)
            columns[c].levels = field_texts(fields, column, "levels");
        columns[c].all_levels = json_is_true(json_object_get(column, "all_levels"));
        columns[c].mark = optional_text(fields, column, "mark");
        features -= source_column_width(&columns[c]);
    }
    field_require(fields, features == 0, "columns");
    schema->columns = columns;
}

Schema field_schema(const Fields *fields, const json_t *object, int64_t features) {
    Schema schema = {.named = json_is_true(json_object_get(object, "named")),
                     .column_count = features};
    field_require(fields, json_is_boolean(json_object_get(object, "named")), "schema");
    schema.width = field_count(fields, object, "width", INT32_MAX);
    schema.target_position = field_count(fields, object, "target_position", schema.width);
    schema.index_base = field_count(fields, object, "index_base", 1);
    schema.target_levels = field_texts(fields, object, "target_levels");
    if (!json_is_null(json_object_get(object, "target")))
        schema.target = as_text(fields, json_object_get(object, "target"), "target");
    if (!json_is_null(json_object_get(object, "columns")))
        read_columns(fields, json_object_get(object, "columns"), features, &schema);
    read_reading(fields, object, &schema);
    field_require(fields, schema.columns || !schema.named, "columns");
    return schema;
}
