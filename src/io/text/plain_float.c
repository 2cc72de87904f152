// The conversions of fast_float.cpp by the C library, for a build without fast_float.
#include "io/text/number.h"

#ifndef VADMM_HAVE_FAST_FLOAT

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

// No tie between two doubles has more significant digits. Of the rest it only matters whether any
// is not zero.
enum { DECIDING_DIGITS = 768 };

typedef struct {
    char digits[DECIDING_DIGITS + 32]; // with room for the exponent
    int count;
    int64_t exponent;
} Decimal;

static double convert(const char *text) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    double value = strtod_l(text, NULL, plain);
    freelocale(plain);
    return value;
}

static const char *take_digits(const char *text, const char *end, bool fraction, Decimal *decimal) {
    for (; text < end && is_digit(*text); text++) {
        decimal->exponent -= fraction;
        if (decimal->count > DECIDING_DIGITS) {
            decimal->exponent++;
            if (*text != '0')
                decimal->digits[DECIDING_DIGITS] = '1';
        } else if (decimal->count > 0 || *text != '0') {
            decimal->digits[decimal->count++] = *text;
        }
    }
    return text;
}

static const char *take_exponent(const char *text, const char *end, Decimal *decimal) {
    if (end - text < 2 || (*text | ' ') != 'e')
        return text;
    const char *first = text + 1 + (text[1] == '-' || text[1] == '+');
    const char *next = first;
    int64_t size = 0;
    for (; next < end && is_digit(*next); next++)
        size = size < INT32_MAX ? 10 * size + (*next - '0') : size;
    decimal->exponent += text[1] == '-' ? -size : size;
    return next > first ? next : text;
}

static const char *take_word(const char *text, const char *end, double *value) {
    static const char *const WORDS[] = {"nan", "infinity", "inf"};
    for (int k = 0; k < 3; k++) {
        size_t length = strlen(WORDS[k]);
        if ((size_t)(end - text) >= length && strncasecmp(text, WORDS[k], length) == 0) {
            *value = k == 0 ? NAN : INFINITY;
            return text + length;
        }
    }
    return NULL;
}

const char *number_scan_any(const char *text, const char *end, char point, double *value) {
    bool negative = text < end && *text == '-';
    const char *first = text + negative;
    Decimal decimal = {.count = 0};
    const char *next = take_digits(first, end, false, &decimal);
    bool has_point = next < end && *next == point;
    if (has_point)
        next = take_digits(next + 1, end, true, &decimal);
    if (next - first == has_point) {
        next = take_word(first, end, value);
    } else {
        next = take_exponent(next, end, &decimal);
        snprintf(decimal.digits + decimal.count, sizeof decimal.digits - (size_t)decimal.count,
                 "0e%lld", (long long)decimal.exponent - 1);
        *value = convert(decimal.digits);
    }
    if (next && negative)
        *value = -*value;
    return next;
}

bool number_round(uint64_t digits, int64_t exponent, double *value) {
    (void)digits;
    (void)exponent;
    (void)value;
    return false;
}

#endif
