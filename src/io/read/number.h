// Scans decimal numbers, correctly rounded and whatever the locale. The inline functions load
// beyond the number, so their text must lie in a Record.
#ifndef VADMM_IO_READ_NUMBER_H
#define VADMM_IO_READ_NUMBER_H

#include <endian.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

// Returns the end of the number at `text`, or NULL. It accepts "inf" and "nan", but no plus sign.
const char *number_scan_any(const char *text, const char *end, char point, double *value);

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
    bytes = (bytes * 10 + (bytes >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
    bytes = (bytes * 100 + (bytes >> 16)) & UINT64_C(0x0000ffff0000ffff);
    *value = (bytes * 10000 + (bytes >> 32)) & UINT64_C(0xffffffff);
    return count;
}

// Appends up to 16 digits to `digits` and returns how many.
static inline int append_digits(const char *text, uint64_t *digits) {
    static const uint64_t SCALES[] = {1,      10,      100,      1000,     10000,
                                      100000, 1000000, 10000000, 100000000};
    uint64_t value = 0;
    int count = scan_eight_digits(text, &value);
    *digits = *digits * SCALES[count] + value;
    if (count < 8)
        return count;
    count = scan_eight_digits(text + 8, &value);
    *digits = *digits * SCALES[count] + value;
    return 8 + count;
}

// Returns the end of the finite number at `text`, or NULL.
static inline const char *number_scan(const char *text, const char *end, char point,
                                      double *value) {
    enum { EXACT_DIGITS = 15 };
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
    int places = 0;
    if (*next == point) {
        places = append_digits(next + 1, &digits);
        next += 1 + places;
    }
    if (whole + places == 0)
        return NULL;
    // Both operands are exact, so the one rounding of the quotient is the correct one.
    if (FLT_EVAL_METHOD == 0 && whole + places <= EXACT_DIGITS && (*next | ' ') != 'e') {
        *value = SIGNS[negative] * ((double)(int64_t)digits / POWERS[places]);
        return next;
    }
    next = number_scan_any(first, end, point, value);
    *value *= SIGNS[negative];
    return isfinite(*value) ? next : NULL;
}

// Returns the end of the whole number at `text`, or NULL. One above 10^16 arrives as 10^16.
static inline const char *count_scan(const char *text, int64_t *value) {
    uint64_t digits = 0;
    const char *next = text + append_digits(text, &digits);
    for (; is_digit(*next); next++)
        digits = UINT64_C(10000000000000000);
    *value = (int64_t)digits;
    return next > text ? next : NULL;
}

#endif
