#include "io/text_buffer.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/number_text.h"

void buffer_add(Archive *buffer, const char *bytes, int64_t size) {
    char end = '\0';
    archive_bytes(buffer, (char *)bytes, size);
    ARCHIVE_VALUE(buffer, end);
    if (!buffer->failed)
        buffer->size = --buffer->position;
}

void buffer_text(Archive *buffer, const char *text) {
    buffer_add(buffer, text, (int64_t)strlen(text));
}

void buffer_print(Archive *buffer, const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (size < 0) {
        buffer->failed = true;
        return;
    }
    buffer_add(buffer, text, size);
    free(text);
}

static bool looks_like_formula(const char *text) {
    double number = 0;
    const char *first = text + strspn(text, " ");
    return *first && strchr("=+-@\t\r\n", *first) &&
           !(number_from_text(text, &number) && isfinite(number));
}

void buffer_csv_text(Archive *buffer, const char *text) {
    bool quoted = !text[0] || strpbrk(text, ",;\t\"\r\n");
    buffer_text(buffer, quoted ? "\"" : "");
    buffer_text(buffer, looks_like_formula(text) ? "'" : "");
    for (const char *quote; (quote = strchr(text, '"')); text = quote + 1) {
        buffer_add(buffer, text, quote - text);
        buffer_text(buffer, "\"\"");
    }
    buffer_text(buffer, text);
    buffer_text(buffer, quoted ? "\"" : "");
}

void buffer_csv_row(Archive *buffer, const double *values, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        if (!isnan(values[i]))
            buffer_text(buffer, number_text(values[i]).text);
        buffer_text(buffer, i + 1 < count ? "," : "\n");
    }
}

int utf8_sequence_length(const unsigned char *at) {
    int length = at[0] < 0xC2 ? 0 : at[0] < 0xE0 ? 2 : at[0] < 0xF0 ? 3 : at[0] < 0xF5 ? 4 : 0;
    int lowest = at[0] == 0xE0 ? 0xA0 : at[0] == 0xF0 ? 0x90 : 0x80;
    int highest = at[0] == 0xED ? 0x9F : at[0] == 0xF4 ? 0x8F : 0xBF;
    if (at[1] < lowest || at[1] > highest)
        return 0;
    for (int i = 2; i < length; i++)
        if ((at[i] & 0xC0) != 0x80)
            return 0;
    return length;
}

// How many bytes at the start of the text JSON takes as they are.
static int64_t plain_length(const char *text) {
    const unsigned char *at = (const unsigned char *)text;
    for (int length = 1; length > 0; at += length)
        length = *at > 127 ? utf8_sequence_length(at) : *at >= ' ' && *at != '"' && *at != '\\';
    return (const char *)at - text;
}

void buffer_json_text(Archive *buffer, const char *text) {
    if (!text) {
        buffer_text(buffer, "null");
        return;
    }
    buffer_text(buffer, "\"");
    for (;;) {
        int64_t length = plain_length(text);
        buffer_add(buffer, text, length);
        unsigned char special = (unsigned char)text[length];
        if (!special)
            break;
        if (special == '"' || special == '\\')
            buffer_print(buffer, "\\%c", special);
        else
            buffer_print(buffer, "\\u%04x", special > 127 ? 0xFFFDU : special);
        text += length + 1;
    }
    buffer_text(buffer, "\"");
}

void buffer_json_number(Archive *buffer, double value) {
    buffer_text(buffer, isfinite(value) ? number_text(value).text : "null");
}

vadmm_status buffer_status(const Archive *buffer, Error *error) {
    if (!buffer->failed)
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_MEMORY, "out of memory while preparing the output");
}
