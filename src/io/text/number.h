// Scans decimal numbers, correctly rounded and whatever the locale. The inline functions load
// beyond the number, so their text must lie in a Record.
#ifndef VADMM_IO_TEXT_NUMBER_H
#define VADMM_IO_TEXT_NUMBER_H

#include <endian.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

// Returns the end of the number at `text`, or NULL. It accepts "inf" and "nan", but no plus sign.
const char *number_scan_any(const char *text, const char *end, char point, double *value);

// digits * 10^exponent. False in the rare cases that need number_scan_any.
bool number_round(uint64_t digits, int64_t exponent, double *value);

static inline bool is_digit(char c) {
    return (unsigned char)(c - '0') < 10;
}

// Reads up to eight digits at once, without a branch on each. Returns how many there were.
static inline int scan_eight_digits(const char *text, uint64_t *value) {
    const uint64_t each_byte = UINT64_C(0x0101010101010101);
    uint64_t bytes = 0;
    memcpy(&bytes, text, sizeof bytes);
    bytes = le64toh(bytes) ^ (each_byte * '0');
    uint64_t above_nine = ((bytes + each_byte * 0x76) | bytes) & (each_byte * 0x80);
    int count = above_nine ? __builtin_ctzll(above_nine) / 8 : 8;
    // Drop what follows the digits (in two shifts, as one of 64 bits is undefined), then join
    // neighbours into pairs, fours and all eight.
    bytes = bytes << (32 - 4 * count) << (32 - 4 * count);
    bytes = (bytes * (10 << 8 | 1) >> 8) & UINT64_C(0x00ff00ff00ff00ff);
    bytes = (bytes * (100 << 16 | 1) >> 16) & UINT64_C(0x0000ffff0000ffff);
    *value = bytes * (UINT64_C(10000) << 32 | 1) >> 32;
    return count;
}

// Appends a run of digits to `digits`, which may wrap around, and returns its end.
static inline const char *append_digits(const char *text, uint64_t *digits) {
    static const uint64_t SCALES[] = {1,      10,      100,      1000,     10000,
                                      100000, 1000000, 10000000, 100000000};
    for (;; text += 8) {
        uint64_t value = 0;
        int count = scan_eight_digits(text, &value);
        *digits = *digits * SCALES[count] + value;
        if (count < 8)
            return text + count;
    }
}

// Returns the end of the whole number at `text`, or NULL. One of over 16 digits arrives as 10^16.
static inline const char *count_scan(const char *text, int64_t *value) {
    uint64_t digits = 0;
    const char *next = append_digits(text, &digits);
    *value = next - text > 16 ? INT64_C(10000000000000000) : (int64_t)digits;
    return next > text ? next : NULL;
}

// Adds any exponent at `text` and returns its end, or NULL if it is odd.
static inline const char *add_exponent(const char *text, int64_t *exponent) {
    if ((*text | ' ') != 'e')
        return text;
    bool negative = text[1] == '-';
    int64_t size = 0;
    text = count_scan(text + 1 + (negative | (text[1] == '+')), &size);
    *exponent += negative ? -size : size;
    return size < 1000 ? text : NULL;
}

// Returns the end of the finite number at `text`, or NULL.
__attribute__((always_inline)) static inline const char *
number_scan(const char *text, const char *end, char point, double *value) {
    enum { EXACT_DIGITS = 15, MOST_DIGITS = 19 };
    static const double POWERS[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    static const double SIGNS[] = {1, -1};
    bool negative = *text == '-';
    const char *first = text + (negative | (*text == '+'));
    const char *next = first;
    uint64_t digits = 0;
    for (; is_digit(*next); next++)
        digits = 10 * digits + (uint64_t)(*next - '0');
    int64_t whole = next - first;
    int64_t places = 0;
    if (*next == point) {
        const char *fraction = next + 1;
        next = append_digits(fraction, &digits);
        places = next - fraction;
    }
    if (whole + places == 0)
        return NULL;
    // Both operands are exact, so the one rounding of the quotient is the correct one.
    if (FLT_EVAL_METHOD == 0 && whole + places <= EXACT_DIGITS && (*next | ' ') != 'e') {
        *value = SIGNS[negative] * ((double)(int64_t)digits / POWERS[places]);
        return next;
    }
    int64_t exponent = -places;
    next = add_exponent(next, &exponent);
    if (!next || whole + places - (*first == '0') > MOST_DIGITS ||
        !number_round(digits, exponent, value))
        next = number_scan_any(first, end, point, value);
    *value *= SIGNS[negative];
    return isfinite(*value) ? next : NULL;
}

#endif
