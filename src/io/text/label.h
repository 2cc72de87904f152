// Column names and categories: their text as UTF-8, and comparisons that forgive small changes.
#ifndef VADMM_IO_TEXT_LABEL_H
#define VADMM_IO_TEXT_LABEL_H

#include "io/text/fields.h"
#include "io/text/limits.h"

// Room for any label: a byte of Windows-1252 takes up to three in UTF-8.
enum { LABEL_SIZE = 3 * MAX_LABEL_BYTES + 16 };

// Writes at most MAX_LABEL_BYTES of the field, with quotes unescaped and line breaks as LF. Bytes
// that are not UTF-8 are taken as Windows-1252, and then the result is true.
bool label_from_field(Field field, char label[LABEL_SIZE]);

// Lower case, with full-width forms as ASCII and without the characters in `dropped`.
void label_fold(const char *label, const char *dropped, char folded[LABEL_SIZE]);

// The edits that turn one short label into the other.
int label_distance(const char *first, const char *second);

// The start of a text, safe to print in a message.
typedef struct {
    char text[128];
} Excerpt;

Excerpt excerpt_of(Field field);
Excerpt excerpt_of_text(const char *text);

enum { NUMBERED_NAME_SIZE = 12 };

// Writes the name of an unnamed feature, such as x7, at `*room` and moves past it.
const char *numbered_name(char **room, int64_t number);

#endif
