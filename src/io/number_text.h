// Single numbers as text, with a decimal point whatever locale the caller has set.
#ifndef VADMM_IO_NUMBER_TEXT_H
#define VADMM_IO_NUMBER_TEXT_H

#include <stdbool.h>

typedef struct {
    char text[32];
} NumberText;

// With as few of 15 to 17 digits as read back to the same bits; also "nan", "inf" and "-inf".
NumberText number_text(double value);

// Returns where the number ends, which is `text` itself when there is none.
const char *number_at_start(const char *text, double *value);

// False unless the whole text is a number.
bool number_from_text(const char *text, double *value);

#endif
