#include "io/columns/heading.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/vector.h"
#include "io/text/label.h"

static const char PUNCTUATION[] = " \t\n_-.'#";

static int64_t find_text(const Dictionary *dictionary, const char *text) {
    return dictionary_find(dictionary, text, (int64_t)strlen(text));
}

// Repeats get the endings .1, .2 and so on, as in R and pandas.
static void make_unique(const Heading *heading, int64_t *repeats, char name[LABEL_SIZE]) {
    int64_t word = find_text(&heading->exact, name);
    size_t length = strlen(name);
    while (word >= 0 && find_text(&heading->exact, name) >= 0)
        snprintf(name + length, LABEL_SIZE - length, ".%lld", (long long)++repeats[word]);
}

static bool add_name(Reader *reader, Heading *heading, int64_t column, const char *name) {
    char folded[LABEL_SIZE];
    label_fold(name, PUNCTUATION, folded);
    int64_t known = heading->folded.count;
    Arena *arena = &reader->scratch;
    int64_t exact = dictionary_add(&heading->exact, arena, name, (int64_t)strlen(name));
    int64_t loose = dictionary_add(&heading->folded, arena, folded, (int64_t)strlen(folded));
    if (exact < 0 || loose < 0)
        return false;
    heading->names[column] = heading->exact.words[exact].text;
    heading->by_exact[exact] = column;
    heading->by_folded[loose] = loose < known ? AMBIGUOUS : column;
    return true;
}

vadmm_status heading_set_names(Reader *reader, Heading *heading, const Field *fields, int64_t count,
                               int64_t first) {
    const char *path = reader->sources[heading->file].path;
    heading->names = ARENA_NEW(&reader->scratch, const char *, heading->width);
    heading->by_exact = ARENA_NEW(&reader->scratch, int64_t, heading->width);
    heading->by_folded = ARENA_NEW(&reader->scratch, int64_t, heading->width);
    int64_t *repeats = ARENA_NEW(&reader->scratch, int64_t, heading->width);
    TRY(arena_status(&reader->scratch, reader->error));
    bool converted = false;
    int64_t renamed = 0;
    for (int64_t column = 0; column < heading->width; column++) {
        heading->names[column] = "";
        if (column < first || column - first >= count || !field_length(fields[column - first]))
            continue;
        char name[LABEL_SIZE];
        converted |= label_from_field(fields[column - first], name);
        size_t length = strlen(name);
        make_unique(heading, repeats, name);
        if (strlen(name) > length && renamed++ == 0)
            reader_note(reader, "%s: names repeat in the header; column %lld is called '%s'", path,
                        (long long)column + 1, excerpt_of_text(name).text);
        if (!add_name(reader, heading, column, name))
            return arena_status(&reader->scratch, reader->error);
    }
    if (converted)
        reader_note(reader, "%s: the header is not UTF-8; read as Windows-1252 (see --encoding)",
                    path);
    return VADMM_OK;
}

int64_t heading_find(const Heading *heading, const char *name) {
    int64_t word = find_text(&heading->exact, name);
    if (word >= 0)
        return heading->by_exact[word];
    char folded[LABEL_SIZE];
    label_fold(name, PUNCTUATION, folded);
    word = folded[0] ? find_text(&heading->folded, folded) : -1;
    return word >= 0 ? heading->by_folded[word] : NOT_FOUND;
}

static const char *nearest_name(const Heading *heading, const char *name) {
    char wanted[LABEL_SIZE];
    char candidate[LABEL_SIZE];
    label_fold(name, PUNCTUATION, wanted);
    const char *nearest = NULL;
    int64_t length = (int64_t)strlen(wanted);
    int64_t least = min_count(length, 3 + length / 4);
    for (int64_t word = 0; word < heading->exact.count; word++) {
        label_fold(heading->exact.words[word].text, PUNCTUATION, candidate);
        int distance = label_distance(wanted, candidate);
        if (distance < least) {
            least = distance;
            nearest = heading->exact.words[word].text;
        }
    }
    return nearest;
}

Advice heading_advice(const Heading *heading, const char *name) {
    Advice advice = {0};
    const char *nearest = nearest_name(heading, name);
    if (!heading->names) {
        snprintf(advice.text, sizeof advice.text,
                 "the columns have no names, so give a position from 1 to %lld",
                 (long long)heading->width);
    } else if (nearest) {
        snprintf(advice.text, sizeof advice.text, "did you mean '%s'?",
                 excerpt_of_text(nearest).text);
    } else {
        int length = snprintf(advice.text, sizeof advice.text, "the %lld columns are",
                              (long long)heading->width);
        for (int64_t word = 0; word < heading->exact.count; word++) {
            bool full = (size_t)length + 2 * sizeof(Excerpt) > sizeof advice.text;
            length +=
                snprintf(advice.text + length, sizeof advice.text - (size_t)length, "%s %s",
                         word > 0 ? "," : "",
                         full ? "..." : excerpt_of_text(heading->exact.words[word].text).text);
            if (full)
                break;
        }
    }
    return advice;
}

static int64_t position_in(const Heading *heading, const char *text) {
    char *end = NULL;
    long long position = strtoll(text, &end, 10);
    return end > text && !*end && position >= 1 && position <= heading->width ? position - 1
                                                                              : NOT_FOUND;
}

vadmm_status find_column(Reader *reader, const Heading *heading, const char *option,
                         const char *text, int64_t *column) {
    const char *path = reader->sources[heading->file].path;
    int64_t position = position_in(heading, text);
    *column = heading_find(heading, text);
    if (*column >= 0 && position >= 0 && position != *column) {
        if (strcmp(heading->names[*column], text) != 0)
            *column = position;
        else
            reader_note(reader, "%s %s is taken as a name: column %lld of %s", option, text,
                        (long long)*column + 1, path);
    }
    if (*column == AMBIGUOUS && position < 0)
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "%s: %s '%s' matches several columns; give the exact name or the position",
                    path, option, excerpt_of_text(text).text);
    *column = *column >= 0 ? *column : position;
    if (*column < 0)
        return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: no column '%s' for %s; %s", path,
                    excerpt_of_text(text).text, option, heading_advice(heading, text).text);
    return VADMM_OK;
}
