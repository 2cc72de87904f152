#include "io/arff/tokens.h"

#include <string.h>

char tokens_peek(Tokens *tokens) {
    tokens->next = skip_blanks(tokens->next, tokens->end);
    if (tokens->next == tokens->end || *tokens->next == '%')
        return 0;
    return (char)(*tokens->next ? *tokens->next : '?');
}

bool tokens_take(Tokens *tokens, char wanted) {
    bool found = tokens_peek(tokens) == wanted;
    tokens->next += found;
    return found;
}

static char escaped(char letter) {
    return (char)(letter == 'n' ? '\n' : letter == 'r' ? '\r' : letter == 't' ? '\t' : letter);
}

static Field quoted_value(Tokens *tokens) {
    const char quote = *tokens->next++;
    char *to = tokens->unescaped;
    for (; tokens->next < tokens->end && *tokens->next != quote; tokens->next++) {
        bool escapes = *tokens->next == '\\' && tokens->next + 1 < tokens->end;
        tokens->next += escapes;
        if (to <= tokens->unescaped + MAX_LABEL_BYTES)
            *to++ = (char)(escapes ? escaped(*tokens->next) : *tokens->next);
    }
    *to = '\0';
    bool closed = tokens->next < tokens->end;
    tokens->next += closed;
    Field value = {skip_blanks(tokens->unescaped, to), to, .broken = !closed};
    while (value.end > value.begin && is_blank(value.end[-1]))
        value.end--;
    return value;
}

// A percent sign starts a comment only where a value could start, so that 5% stays whole.
Field tokens_value(Tokens *tokens, bool with_spaces) {
    char first = tokens_peek(tokens);
    if (first == '\'' || first == '"')
        return quoted_value(tokens);
    Field value = {.begin = tokens->next, .end = tokens->next};
    for (const char *text = value.begin; first && text < tokens->end; text++) {
        if (*text == ',' || *text == '\t' || *text == '{' || *text == '}' ||
            (*text == ' ' && (!with_spaces || text[1] == '%')))
            break;
        value.end = *text == ' ' ? value.end : text + 1;
    }
    tokens->next = value.end;
    return value;
}
