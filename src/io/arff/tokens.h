// The names and values of an ARFF file, which may stand in single or double quotes, with
// backslashes as escapes.
#ifndef VADMM_IO_ARFF_TOKENS_H
#define VADMM_IO_ARFF_TOKENS_H

#include "io/text/fields.h"
#include "io/text/limits.h"

typedef struct {
    const char *next, *end;
    char unescaped[MAX_LABEL_BYTES + 2]; // a byte more than a level may have
} Tokens;

// Passes blanks, and returns the next character without taking it: 0 at the end or at a comment.
char tokens_peek(Tokens *tokens);

// Takes this character if it comes next.
bool tokens_take(Tokens *tokens, char wanted);

// Takes a value, which lasts until the next call. Without quotes it ends at a comma, a tab or a
// brace, and unless `with_spaces` at a space.
Field tokens_value(Tokens *tokens, bool with_spaces);

#endif
