#include "api/selection.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int by_name(const void *a, const void *b) {
    return strcmp(((const Span *)a)->name, ((const Span *)b)->name);
}

vadmm_status selector_create(const Features *features, Arena *arena, Selector *selector,
                             Error *error) {
    const Schema *schema = features->schema;
    int64_t columns = schema && schema->columns ? schema->column_count : 0;
    Span *spans = ARENA_NEW(arena, Span, features->count + columns);
    if (!spans)
        return arena_status(arena, error);
    int64_t count = 0;
    for (int64_t j = 0; features->names && j < features->count; j++)
        spans[count++] = (Span){features->names[j], j, 1};
    for (int64_t c = 0, first = 0; c < columns; c++) {
        const SourceColumn *column = &schema->columns[c];
        if (column->levels.count > 0)
            spans[count++] = (Span){column->name, first, source_column_width(column)};
        first += source_column_width(column);
    }
    qsort(spans, (size_t)count, sizeof *spans, by_name);
    *selector = (Selector){spans, count, features->count};
    return VADMM_OK;
}

static bool parse_positions(const char *word, Span *span) {
    char *end = NULL;
    if (word[strspn(word, "0123456789-")] || word[0] == '-' || strlen(word) > 30)
        return false;
    int64_t first = strtoll(word, &end, 10);
    int64_t last = *end == '-' && end[1] != '-' ? strtoll(end + 1, &end, 10) : first;
    *span = (Span){word, first - 1, last - (first > 0 ? first - 1 : 0)};
    return !*end;
}

static const Span *only_match_but_for_case(const Selector *selector, const char *word) {
    const Span *match = NULL;
    for (int64_t i = 0; i < selector->count; i++) {
        if (strcasecmp(selector->spans[i].name, word) != 0)
            continue;
        if (match)
            return NULL;
        match = &selector->spans[i];
    }
    return match;
}

vadmm_status selector_find(const Selector *selector, const char *word, const char *option,
                           Span *span, Error *error) {
    const Span *named = bsearch(&(Span){.name = word}, selector->spans, (size_t)selector->count,
                                sizeof *named, by_name);
    if (!named && parse_positions(word, span)) {
        if (span->first >= 0 && span->count > 0 && span->count <= selector->features - span->first)
            return VADMM_OK;
        return FAIL(error, VADMM_ERROR_USAGE, "--%s: '%s' is outside the features, 1 to %lld",
                    option, word, (long long)selector->features);
    }
    named = named ? named : only_match_but_for_case(selector, word);
    if (!named)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--%s: no feature is called '%s'; give names, positions or ranges such as 5-10",
                    option, word);
    *span = *named;
    return VADMM_OK;
}
