#include "io/text/fields.h"

#include <string.h>
#include <strings.h>

// How well the rest of a line reads by one rule of quoting.
typedef enum { QUOTES_BROKEN, QUOTES_LEFT_OPEN, QUOTES_CLOSED } Reading;

// Keeps a line with many backslashes linear in its length.
enum { LOOKAHEAD_BYTES = 4096 };

static bool is_line_break(char c) {
    return c == '\n' || c == '\r';
}

static bool ends_field(const char *text, const char *end, char separator) {
    return text == end || is_separator(*text, separator) || is_line_break(*text);
}

// `text` lies inside a quoted field, and after its first character.
static Reading read_rest_of_line(const char *text, const char *end, char separator,
                                 bool backslash_escapes) {
    bool inside = true;
    for (const char *first = text; text < end && !is_line_break(*text); text++) {
        if (text - first > LOOKAHEAD_BYTES)
            return QUOTES_LEFT_OPEN;
        if (*text != '"' || (inside && backslash_escapes && text[-1] == '\\'))
            continue;
        if (inside && !backslash_escapes && text + 1 < end && text[1] == '"')
            text++;
        else if (inside ? ends_field(text + 1, end, separator) : is_separator(text[-1], separator))
            inside = !inside;
        else
            return QUOTES_BROKEN;
    }
    return inside ? QUOTES_LEFT_OPEN : QUOTES_CLOSED;
}

// R's write.table escapes a quote with a backslash; everything else doubles it, and may end a field
// in a backslash. Where both could be meant, the rest of the line decides.
static bool is_escaped(const char *quote, const char *end, char separator) {
    if (!ends_field(quote + 1, end, separator) && quote[1] != '"')
        return true;
    return read_rest_of_line(quote, end, separator, true) >
           read_rest_of_line(quote, end, separator, false);
}

const char *closing_quote(const char *text, const char *end, char separator) {
    while (text < end) {
        const char *quote = memchr(text, '"', (size_t)(end - text));
        if (!quote || quote + 1 == end)
            return quote;
        if (quote > text && quote[-1] == '\\' && is_escaped(quote, end, separator))
            text = quote + 1;
        else if (quote[1] == '"')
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
