// Walks the outer levels of a JSON text and hands each value to Jansson, so that a long array never
// becomes a tree. After a failure, which goes to `error`, every call does nothing.
#ifndef VADMM_IO_JSON_CURSOR_H
#define VADMM_IO_JSON_CURSOR_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

typedef struct {
    const char *start, *at, *end;
    const char *name; // for messages
    Error *error;
} JsonCursor;

// Moves past this character, which must come next.
void cursor_expect(JsonCursor *cursor, char wanted);

// Whether an array or object has an item number `index`; if not, moves past `closing`.
bool cursor_has_item(JsonCursor *cursor, int64_t index, char closing);

// Moves past an item that is spelt so and that a comma follows; otherwise returns false.
bool cursor_take_item(JsonCursor *cursor, const char *text, int64_t length);

// The next value, which the caller releases; NULL after a failure. All numbers come as reals.
json_t *cursor_value(JsonCursor *cursor);

// Only blanks may remain.
void cursor_finish(JsonCursor *cursor);

#endif
