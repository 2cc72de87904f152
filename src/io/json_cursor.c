#include "io/json_cursor.h"

#include <limits.h>
#include <string.h>

#include "base/vector.h"

static void refuse(JsonCursor *cursor, const char *cause) {
    long long line = 1;
    for (const char *at = cursor->start; at < cursor->at; at++)
        line += *at == '\n';
    error_record(cursor->error, VADMM_ERROR_INPUT,
                 "%s:%lld: this is not a model file, or it is damaged: %s; name a file that "
                 "'vadmm fit --output' wrote",
                 cursor->name, line, cursor->at == cursor->end ? "it ends too early" : cause);
}

static bool failed(const JsonCursor *cursor) {
    return cursor->error->status != VADMM_OK;
}

static void skip_blanks(JsonCursor *cursor) {
    while (cursor->at < cursor->end && *cursor->at && strchr(" \t\r\n", *cursor->at))
        cursor->at++;
}

static bool take(JsonCursor *cursor, char wanted) {
    skip_blanks(cursor);
    bool found = cursor->at < cursor->end && *cursor->at == wanted;
    cursor->at += found;
    return found;
}

void cursor_expect(JsonCursor *cursor, char wanted) {
    char cause[] = "'?' is missing";
    cause[1] = wanted;
    if (!failed(cursor) && !take(cursor, wanted))
        refuse(cursor, cause);
}

bool cursor_has_item(JsonCursor *cursor, int64_t index, char closing) {
    if (failed(cursor) || take(cursor, closing))
        return false;
    if (index > 0)
        cursor_expect(cursor, ',');
    return !failed(cursor);
}

bool cursor_take_item(JsonCursor *cursor, const char *text, int64_t length) {
    skip_blanks(cursor);
    bool found = cursor->end - cursor->at > length && cursor->at[length] == ',' &&
                 memcmp(cursor->at, text, (size_t)length) == 0;
    cursor->at += found ? length : 0;
    return found;
}

json_t *cursor_value(JsonCursor *cursor) {
    if (failed(cursor))
        return NULL;
    json_error_t report;
    int64_t size = min_count(cursor->end - cursor->at, INT_MAX);
    json_t *value =
        json_loadb(cursor->at, (size_t)size,
                   JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL, &report);
    cursor->at += min_count(max_count(report.position, 0), size);
    if (!value)
        refuse(cursor, report.text);
    return value;
}

void cursor_finish(JsonCursor *cursor) {
    skip_blanks(cursor);
    if (!failed(cursor) && cursor->at < cursor->end)
        refuse(cursor, "something follows its end");
}
