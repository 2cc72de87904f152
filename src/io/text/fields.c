#include "io/text/fields.h"

#include <string.h>
#include <strings.h>

const char *closing_quote(const char *text, const char *end, char separator) {
    while (text < end) {
        const char *quote = memchr(text, '"', (size_t)(end - text));
        if (!quote || quote + 1 == end)
            return quote;
        char after = quote[1];
        bool at_field_end = is_separator(after, separator) || after == '\n' || after == '\r';
        // R's write.table escapes a quote with a backslash; everything else doubles it.
        if (!at_field_end && quote > text && quote[-1] == '\\' && after != '"')
            text = quote + 1;
        else if (after == '"')
            text = quote + 2;
        else
            return quote;
    }
    return NULL;
}

static bool is_no_break_space(const char *text) {
    return text[0] == '\xc2' && text[1] == '\xa0';
}

static void trim(Field *field) {
    for (;;) {
        if (field_length(*field) >= 1 && is_blank(field->begin[0]))
            field->begin++;
        else if (field_length(*field) >= 1 && is_blank(field->end[-1]))
            field->end--;
        else if (field_length(*field) >= 2 && is_no_break_space(field->begin))
            field->begin += 2;
        else if (field_length(*field) >= 2 && is_no_break_space(field->end - 2))
            field->end -= 2;
        else
            return;
    }
}

bool fields_next(Fields *fields, Field *field) {
    const char *text = fields->next;
    const char *end = fields->end;
    char separator = fields->separator;
    while (text < end && is_blank(*text) && (*text != separator || separator == ' '))
        text++;
    if (text > end || (text == end && separator == ' '))
        return false;
    *field = (Field){.begin = text, .quoted = text < end && *text == '"'};
    const char *quote = field->quoted ? closing_quote(text + 1, end, separator) : NULL;
    const char *stop = quote ? quote + 1 : field->quoted ? end : text;
    while (stop < end && !is_separator(*stop, separator))
        stop++;
    field->begin += field->quoted;
    field->end = quote ? quote : stop;
    field->broken = field->quoted && (!quote || skip_blanks(quote + 1, stop) != stop);
    trim(field);
    fields->next = stop + 1;
    return true;
}

bool field_is(Field field, const char *word) {
    size_t length = strlen(word);
    return field_length(field) == (int64_t)length && strncasecmp(field.begin, word, length) == 0;
}
