// Splits a record into fields. The separator ' ' stands for any run of spaces and tabs.
#ifndef VADMM_IO_TEXT_FIELDS_H
#define VADMM_IO_TEXT_FIELDS_H

#include <stdbool.h>
#include <stdint.h>

// Without padding and outer quotes; inner quotes are still escaped.
typedef struct {
    const char *begin, *end;
    bool quoted;
    bool broken; // its quote is never closed, or text follows the closing one
} Field;

typedef struct {
    const char *next, *end; // next > end once the last field is taken
    char separator;
} Fields;

static inline bool is_blank(char c) {
    return c == ' ' || c == '\t';
}

static inline bool is_separator(char c, char separator) {
    return c == separator || (separator == ' ' && c == '\t');
}

static inline const char *skip_blanks(const char *text, const char *end) {
    while (text < end && is_blank(*text))
        text++;
    return text;
}

static inline const char *skip_word(const char *text, const char *end) {
    while (text < end && !is_blank(*text))
        text++;
    return text;
}

static inline int64_t field_length(Field field) {
    return field.end - field.begin;
}

// Takes the next run of characters that are not blank; it is empty at the end.
static inline Field next_word(const char **text, const char *end) {
    const char *begin = skip_blanks(*text, end);
    *text = skip_word(begin, end);
    return (Field){.begin = begin, .end = *text};
}

bool fields_next(Fields *fields, Field *field);

// The quote that ends a quoted field whose text starts at `text`, or NULL.
const char *closing_quote(const char *text, const char *end, char separator);

// Compares with a word in lower case, whatever the field's case.
bool field_is(Field field, const char *word);

#endif
