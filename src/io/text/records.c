#include "io/text/records.h"

#include <stdlib.h>
#include <string.h>

#include "base/vector.h"
#include "io/text/fields.h"
#include "io/text/limits.h"

// Small enough to stay in the second-level cache between the kernel's copy and the parser.
enum { FIRST_CAPACITY = 1 << 17, END_OF_FILE_MARK = 0x1a };

vadmm_status records_open(Records *records, const Source *source, int64_t offset, int64_t lines,
                          Error *error) {
    *records = (Records){.separator = source->separator, .offset = offset, .lines = lines};
    vadmm_status status = stream_open(&records->stream, source, error);
    records->failed = status != VADMM_OK;
    return status;
}

void records_close(Records *records) {
    stream_close(&records->stream);
    free(records->buffer);
    *records = (Records){0};
}

static vadmm_status grow(Records *records, Error *error) {
    if (records->capacity >= (int64_t)MAX_LINE_MEGABYTES << 20)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%s, line %lld: the line is longer than the limit of %d MB; look for a quote "
                    "that is never closed, or save so wide a matrix as .npy",
                    records->stream.path, (long long)records->lines + 1, MAX_LINE_MEGABYTES);
    int64_t capacity = max_count(FIRST_CAPACITY, 2 * records->capacity);
    char *buffer = realloc(records->buffer, (size_t)capacity + RECORD_PADDING);
    if (!buffer)
        return FAIL(error, VADMM_ERROR_MEMORY, "%s: out of memory for a line",
                    records->stream.path);
    records->buffer = buffer;
    records->capacity = capacity;
    return VADMM_OK;
}

static bool refill(Records *records, Error *error) {
    int64_t kept = records->filled - records->next;
    if (kept == records->capacity && grow(records, error) != VADMM_OK)
        return false;
    memmove(records->buffer, records->buffer + records->next, (size_t)kept);
    records->offset += records->next;
    records->next = records->next_return = 0;
    int64_t room = records->capacity - kept;
    int64_t count =
        stream_read(&records->stream, records->offset + kept, records->buffer + kept, room, error);
    records->filled = kept + max_count(count, 0);
    records->exhausted = count < room;
    memset(records->buffer + records->filled, 0, RECORD_PADDING);
    return count >= 0;
}

// The first line break from `text` on, or the end of the buffer.
static const char *line_end(Records *records, const char *text) {
    const char *end = records->buffer + records->filled;
    const char *stop = records->buffer + records->next_return;
    if (stop <= text) {
        stop = memchr(text, '\r', (size_t)(end - text));
        stop = stop ? stop : end;
        records->next_return = stop - records->buffer;
    }
    const char *feed = memchr(text, '\n', (size_t)(stop - text));
    return feed ? feed : stop;
}

static bool opens_field(const char *quote, const char *begin, char separator) {
    while (quote > begin && is_blank(quote[-1]) && !is_separator(quote[-1], separator))
        quote--;
    return quote == begin || is_separator(quote[-1], separator);
}

// Moves the record's end past line breaks that stand inside quotes.
static void follow_quotes(Records *records, Record *record) {
    const char *end = records->buffer + records->filled;
    const char *text = record->begin;
    while ((text = memchr(text, '"', (size_t)(record->end - text)))) {
        if (opens_field(text, record->begin, records->separator))
            text = closing_quote(text + 1, end, records->separator);
        if (!text) {
            record->end = end;
            return;
        }
        if (++text > record->end)
            record->end = line_end(records, text);
    }
}

static int64_t count_breaks(const char *text, const char *end) {
    int64_t count = 0;
    for (; text < end; text++)
        count += *text == '\n' || (*text == '\r' && text[1] != '\n');
    return count;
}

static bool is_comment(const Record *record, char separator) {
    const char *text = skip_blanks(record->begin, record->end);
    if (!separator)
        return *text == '#' || *text == '%';
    return *text == '#' && (text + 1 == record->end || text[1] == ' ' || text[1] == '#');
}

// False if the buffer may hold only a part of the next record.
static bool take_record(Records *records, Record *record) {
    const char *begin = records->buffer + records->next;
    const char *end = records->buffer + records->filled;
    const char *first_break = line_end(records, begin);
    *record = (Record){begin, first_break, records_position(records), records->lines + 1};
    if (records->separator && !is_comment(record, records->separator))
        follow_quotes(records, record);
    // One byte more must be there, to tell CR from CRLF.
    if (end - record->end < 2 && !records->exhausted)
        return false;
    records->lines += 1 + count_breaks(first_break, record->end);
    int64_t break_length = record->end[0] == '\r' && record->end[1] == '\n' ? 2 : 1;
    records->next = min_count(record->end - records->buffer + break_length, records->filled);
    return true;
}

bool records_next(Records *records, Record *record, Error *error) {
    while (!records->failed) {
        if (records->next < records->filled && take_record(records, record))
            return true;
        if (records->exhausted)
            return false;
        records->failed = !refill(records, error);
    }
    return false;
}

RecordKind record_kind(const Record *record, char separator) {
    RecordKind kind = RECORD_BLANK;
    for (const char *text = record->begin; text < record->end; text++) {
        bool quotes = separator && text[0] == '"' && text[1] == '"';
        if (quotes || (separator && separator != ' ' && *text == separator))
            kind = RECORD_EMPTY_CELLS;
        else if (!is_blank(*text) && *text != END_OF_FILE_MARK)
            return is_comment(record, separator) ? RECORD_COMMENT : RECORD_ROW;
        text += quotes;
    }
    return kind;
}
