#include "api/lists.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/vector.h"
#include "io/number_text.h"
#include <strings.h>

#define BLANKS " \t\r"
#define SEPARATORS ",;\n"

// Counts the numbers, and stores them unless `values` is NULL. -1 if there is anything else.
static int64_t scan_numbers(const char *text, double *values) {
    for (int64_t count = 0;; count++) {
        double value = 0;
        text += strspn(text, BLANKS SEPARATORS);
        if (!*text)
            return count;
        const char *end = number_at_start(text, &value);
        if (end == text || !strchr(BLANKS SEPARATORS, *end))
            return -1;
        if (values)
            values[count] = value;
        text = end;
    }
}

static vadmm_status check_size(double value, const char *option, Error *error) {
    if (value >= 0 && isfinite(value))
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_USAGE, "--%s needs finite numbers that are at least 0, not %s",
                option, number_text(value).text);
}

static vadmm_status read_numbers(const char *text, int64_t count, const char *option, Arena *arena,
                                 double **values, Error *error) {
    *values = ARENA_NEW(arena, double, count);
    if (!*values)
        return arena_status(arena, error);
    scan_numbers(text, *values);
    for (int64_t i = 0; i < count; i++)
        TRY(check_size((*values)[i], option, error));
    return VADMM_OK;
}

static char *trim(char *text) {
    text += strspn(text, BLANKS);
    for (size_t length = strlen(text); length > 0 && strchr(BLANKS, text[length - 1]);)
        text[--length] = '\0';
    return text;
}

// Cuts the next item that is not blank off `rest`; NULL at the end.
static char *next_item(char **rest, const char *separators) {
    for (char *item; (item = strsep(rest, separators));)
        if (*(item = trim(item)))
            return item;
    return NULL;
}

static int64_t sort_distinct(double *values, int64_t count) {
    qsort(values, (size_t)count, sizeof *values, by_falling_value);
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++)
        if (kept == 0 || values[i] != values[kept - 1])
            values[kept++] = values[i];
    return kept;
}

vadmm_status list_lambdas(const char *text, Arena *arena, const double **lambdas, int64_t *count,
                          Error *error) {
    double *values = NULL;
    *count = scan_numbers(text, NULL);
    if (*count < 1)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--lambdas needs numbers such as 1,0.1,0.01, or a file of them, not '%.80s'",
                    text);
    TRY(read_numbers(text, *count, "lambdas", arena, &values, error));
    *count = sort_distinct(values, *count);
    *lambdas = values;
    return VADMM_OK;
}

static vadmm_status wrong_count(const char *option, int64_t count, const Features *features,
                                const char *example, Error *error) {
    return FAIL(error, VADMM_ERROR_USAGE,
                "--%s has %lld numbers for %lld features; give one for each, or pick features as "
                "in %s",
                option, (long long)count, (long long)features->count, example);
}

// An option that gives each feature a number.
typedef struct {
    const char *option, *example;
    double usual; // for a feature that is not named
    double least, most;
    const char *range;
    bool one_for_all;
} FeatureList;

static vadmm_status check_in_range(const FeatureList *list, double value, Error *error) {
    if (value >= list->least && value <= list->most)
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_USAGE, "--%s needs numbers %s, not %s", list->option,
                list->range, number_text(value).text);
}

static vadmm_status assign_number(char *item, const FeatureList *list, const Selector *selector,
                                  double *values, Error *error) {
    char *equals = strrchr(item, '=');
    double value = 0;
    Span span = {0};
    if (!equals || !number_from_text(equals + 1, &value))
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--%s: '%s' is not FEATURE=NUMBER, nor a file that exists", list->option, item);
    *equals = '\0';
    TRY(check_in_range(list, value, error));
    TRY(selector_find(selector, trim(item), list->option, &span, error));
    vector_fill(span.count, value, values + span.first);
    return VADMM_OK;
}

static vadmm_status read_feature_list(const char *text, const FeatureList *list,
                                      const Features *features, Arena *arena, double **result,
                                      Error *error) {
    int64_t count = text ? scan_numbers(text, NULL) : -1;
    bool one = count == 1 && list->one_for_all;
    if (count >= 0 && count != features->count && !one)
        return wrong_count(list->option, count, features, list->example, error);
    char *rest = arena_copy_text(arena, text ? text : "");
    double *values = *result = ARENA_NEW(arena, double, features->count + 1);
    TRY(arena_status(arena, error));
    vector_fill(features->count, list->usual, values);
    if (count >= 0) {
        scan_numbers(rest, values);
        if (one)
            vector_fill(features->count, values[0], values);
        for (int64_t j = 0; j < count; j++)
            TRY(check_in_range(list, values[j], error));
        return VADMM_OK;
    }
    Selector selector;
    TRY(selector_create(features, arena, &selector, error));
    for (char *item; (item = next_item(&rest, SEPARATORS));)
        TRY(assign_number(item, list, &selector, values, error));
    return VADMM_OK;
}

vadmm_status list_factors(const char *text, const Features *features, Arena *arena,
                          const double **factors, Error *error) {
    static const FeatureList FACTORS = {"penalty-factors", "age=0,5-10=2",        1,    0,
                                        INFINITY,          "that are at least 0", false};
    double *values = NULL;
    TRY(read_feature_list(text, &FACTORS, features, arena, &values, error));
    *factors = values;
    return VADMM_OK;
}

vadmm_status list_bounds(const char *text, const char *option, double none,
                         const Features *features, Arena *arena, double **bounds, Error *error) {
    FeatureList list = {option,
                        "age=0,5-10=2",
                        none,
                        fmin(none, -DBL_MAX),
                        fmax(none, DBL_MAX),
                        none < 0 ? "that are finite or -Inf" : "that are finite or Inf",
                        true};
    return read_feature_list(text, &list, features, arena, bounds, error);
}

// Numbers on one line, or one on each line, label the features. Any other layout lists groups.
static bool labels_features(const char *text, int64_t count) {
    int64_t lines = 0;
    for (const char *at = text; *(at += strspn(at, BLANKS "\n")); at += strcspn(at, "\n"))
        lines++;
    return count >= 0 && !strchr(text, ';') && (lines == 1 || lines == count);
}

static vadmm_status group_by_labels(const char *text, int64_t count, Arena *arena, int64_t *groups,
                                    Error *error) {
    double *distinct = NULL;
    double *labels = NULL;
    TRY(read_numbers(text, count, "groups", arena, &distinct, error));
    TRY(read_numbers(text, count, "groups", arena, &labels, error));
    size_t kinds = (size_t)sort_distinct(distinct, count);
    for (int64_t j = 0; j < count; j++) {
        double *found = bsearch(&labels[j], distinct, kinds, sizeof *distinct, by_falling_value);
        groups[j] = (int64_t)kinds - 1 - (found - distinct);
    }
    return VADMM_OK;
}

// A group's number is that of one of its own features, so no two groups can share one.
static vadmm_status assign_group(char *members, const Selector *selector, int64_t *groups,
                                 Error *error) {
    int64_t number = -1;
    for (char *word; (word = next_item(&members, ","));) {
        Span span = {0};
        TRY(selector_find(selector, word, "groups", &span, error));
        number = number < 0 ? span.first : number;
        for (int64_t j = span.first; j < span.first + span.count; j++) {
            if (groups[j] >= 0)
                return FAIL(error, VADMM_ERROR_USAGE,
                            "--groups: '%s' names a feature twice; groups cannot overlap", word);
            groups[j] = number;
        }
    }
    return VADMM_OK;
}

static void group_the_rest(const Features *features, int64_t *groups) {
    const Schema *schema = features->schema;
    for (int64_t c = 0, first = 0; first < features->count; c++) {
        bool known = schema && schema->columns && c < schema->column_count;
        int64_t width = known ? source_column_width(&schema->columns[c]) : 1;
        int64_t end = min_count(first + width, features->count);
        for (int64_t number = -1; first < end; first++)
            if (groups[first] < 0)
                groups[first] = number = number < 0 ? first : number;
    }
}

vadmm_status list_groups(const char *text, const Features *features, Arena *arena,
                         const int64_t **groups, Error *error) {
    int64_t *numbers = ARENA_NEW(arena, int64_t, features->count);
    char *rest = arena_copy_text(arena, text ? text : "");
    TRY(arena_status(arena, error));
    *groups = numbers;
    int64_t count = scan_numbers(rest, NULL);
    if (text && labels_features(text, count))
        return count == features->count
                   ? group_by_labels(text, count, arena, numbers, error)
                   : wrong_count("groups", count, features, "'1,2;5-10'", error);
    Selector selector = {0};
    if (text)
        TRY(selector_create(features, arena, &selector, error));
    for (int64_t j = 0; j < features->count; j++)
        numbers[j] = -1;
    for (char *members; (members = next_item(&rest, ";\n"));)
        TRY(assign_group(members, &selector, numbers, error));
    group_the_rest(features, numbers);
    return VADMM_OK;
}

// A text label's code is its place among the levels. TRUE and FALSE are read as 1 and 0.
static vadmm_status find_class(const char *word, const Schema *schema, double *label,
                               Error *error) {
    TextList levels = schema ? schema->target_levels : (TextList){0};
    for (int64_t k = 0; k < levels.count; k++) {
        *label = (double)k;
        if (strcmp(word, levels.items[k]) == 0)
            return VADMM_OK;
    }
    *label = strcasecmp(word, "true") == 0;
    bool truth = *label == 1 || strcasecmp(word, "false") == 0;
    if (levels.count == 0 && (truth || (*word && !*number_at_start(word, label))))
        return VADMM_OK;
    if (levels.count < 2)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--class-weights names the class '%s', but the target holds numbers", word);
    return FAIL(error, VADMM_ERROR_USAGE,
                "--class-weights names the class '%s', but the target's classes are '%s'%s'%s'%s",
                word, levels.items[0], levels.count > 2 ? ", " : " and ", levels.items[1],
                levels.count > 2 ? " and others" : "");
}

vadmm_status list_class_weights(const char *text, const Schema *schema, Arena *arena,
                                ClassWeights *weights, Error *error) {
    char *rest = arena_copy_text(arena, text);
    ClassWeight *given = ARENA_NEW(arena, ClassWeight, (int64_t)strlen(text));
    TRY(arena_status(arena, error));
    *weights = (ClassWeights){strcmp(text, "balanced") == 0, given, 0};
    for (char *item; !weights->balanced && (item = next_item(&rest, SEPARATORS));) {
        ClassWeight *own = &given[weights->count++];
        char *sign = strrchr(item, '=');
        if (!sign || scan_numbers(sign + 1, NULL) != 1 ||
            scan_numbers(sign + 1, &own->weight) < 0 ||
            !(own->weight >= 1e-30 && own->weight <= 1e30))
            return FAIL(
                error, VADMM_ERROR_USAGE,
                "--class-weights takes 'balanced', or classes with positive weights such as "
                "yes=5,no=1, not '%s'",
                item);
        *sign = '\0';
        TRY(find_class(trim(item), schema, &own->label, error));
    }
    return VADMM_OK;
}
