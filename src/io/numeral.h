// Counts through the JSON strings "x1", "x2" and so on, at a fraction of the cost of printing each.
#ifndef VADMM_IO_NUMERAL_H
#define VADMM_IO_NUMERAL_H

#include <stdint.h>

enum { NUMERAL_SIZE = 24 };

typedef struct {
    char text[NUMERAL_SIZE]; // the digits end before the last place
    int digits;
} Numeral;

typedef struct {
    const char *text; // without a closing zero
    int64_t length;
} TextSpan;

// With its quotes. It lies in the numeral, which starts as {0}.
static inline TextSpan numeral_next_name(Numeral *numeral) {
    char *last = &numeral->text[NUMERAL_SIZE - 1];
    int place = 1;
    for (; place <= numeral->digits && last[-place] == '9'; place++)
        last[-place] = '0';
    if (place <= numeral->digits) {
        last[-place]++;
    } else {
        numeral->digits++;
        last[-place] = '1';
        last[-place - 1] = 'x';
        last[-place - 2] = *last = '"';
    }
    return (TextSpan){last - numeral->digits - 2, numeral->digits + 3};
}

#endif
