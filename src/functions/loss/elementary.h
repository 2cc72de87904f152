// Exponentials and logarithms without branches or calls, so that loops over them vectorise. Each is
// accurate to about one unit in the last place and passes a NaN on.
#ifndef VADMM_FUNCTIONS_LOSS_ELEMENTARY_H
#define VADMM_FUNCTIONS_LOSS_ELEMENTARY_H

#include <math.h>
#include <stdint.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))

// log 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
static const double LOG2_HIGH = 0x1.62e42feep-1;
static const double LOG2_LOW = 0x1.a39ef35793c76p-33;
static const double ROOT_OF_TWO = 0x1.6a09e667f3bcdp0;

typedef union {
    double value;
    uint64_t bits;
} DoubleBits;

ALWAYS_INLINE uint64_t bits_of(double value) {
    return (DoubleBits){.value = value}.bits;
}

ALWAYS_INLINE double double_of(uint64_t bits) {
    return (DoubleBits){.bits = bits}.value;
}

// exp(-x) for x >= 0, and zero where that is about to leave the normal numbers.
ALWAYS_INLINE double exp_of_minus(double x) {
    const double limit = 708;
    const double rounder = 0x1.8p52; // adding it leaves the nearest integer in the low bits
    double argument = x > limit ? -limit : -x;
    double shifted = argument * 0x1.71547652b82fep0 + rounder;
    double exponent = shifted - rounder;
    double r = (argument - exponent * LOG2_HIGH) - exponent * LOG2_LOW;
    // Taylor's series from r^2 to r^13, as two interleaved chains that run side by side.
    double s = r * r;
    double even = 1 / 40320.0 + s * (1 / 3628800.0 + s * (1 / 479001600.0));
    double odd = 1 / 362880.0 + s * (1 / 39916800.0 + s * (1 / 6227020800.0));
    even = 1 / 2.0 + s * (1 / 24.0 + s * (1 / 720.0 + s * even));
    odd = 1 / 6.0 + s * (1 / 120.0 + s * (1 / 5040.0 + s * odd));
    double power = double_of((bits_of(shifted) + 1023) << 52);
    double result = (1 + (r + s * (even + r * odd))) * power;
    return x > limit ? 0 : result;
}

// log(2^exponent (1 + f)) for 1 + f between 0.7 and 1.5, by the series of
// 2 atanh(f / (2 + f)).
ALWAYS_INLINE double log_reduced(double exponent, double f) {
    double ratio = f / (2 + f);
    double z = ratio * ratio;
    double s = z * z;
    double odd = 2 / 3.0 + s * (2 / 7.0 + s * (2 / 11.0 + s * (2 / 15.0 + s * (2 / 19.0))));
    double even = 2 / 5.0 + s * (2 / 9.0 + s * (2 / 13.0 + s * (2 / 17.0 + s * (2 / 21.0))));
    double half_square = f * f / 2;
    double correction = half_square - ratio * (half_square + z * (odd + z * even));
    return exponent * LOG2_HIGH + (f - (correction - exponent * LOG2_LOW));
}

// log(1 + x) for x in [0, 1].
ALWAYS_INLINE double log_one_plus(double x) {
    double exponent = x > 0.5 ? 1 : 0;
    return log_reduced(exponent, x > 0.5 ? (x - 1) / 2 : x);
}

// log(x) for a finite x >= 0, given also x - 1 without the rounding of x. Below the normal numbers
// it stays near -709.
ALWAYS_INLINE double log_with_excess(double x, double excess) {
    uint64_t biased = ((bits_of(x) + bits_of(1) - bits_of(ROOT_OF_TWO / 2)) >> 52) & 0x7ff;
    double exponent = double_of(bits_of(0x1p52) | biased) - (0x1p52 + 1023);
    double mantissa = double_of(bits_of(x) + bits_of(1) - (biased << 52));
    return log_reduced(exponent, exponent == 0 ? excess : (mantissa - 1) + 0 * x);
}

// to log(to / from) - (to - from), which is never negative, for a change = to - from that is under
// from / 64 in size.
ALWAYS_INLINE double small_entropy(double from, double change) {
    double x = change / from;
    double tail = 1 / 30.0 - x * (1 / 42.0 - x * (1 / 56.0 - x * (1 / 72.0 - x * (1 / 90.0))));
    return change * x * (1 / 2.0 - x * (1 / 6.0 - x * (1 / 12.0 - x * (1 / 20.0 - x * tail))));
}

// The same for any change, given without the rounding of `to`. NaN where a value is extreme.
ALWAYS_INLINE double ordinary_entropy(double from, double to, double change) {
    double ratio = to / from;
    double near = small_entropy(from, change);
    double far = to * log_with_excess(ratio, change / from) - change;
    double least = from < ratio ? from : ratio;
    far += (least > 1e-150 ? 0 : NAN) + 0 * (ratio * ratio);
    return fabs(change) < from / 64 ? near : far;
}

// The same with branches, for all values. `log_from` serves where `from` has underflowed.
static inline double entropy_of_change(double from, double log_from, double to, double change) {
    if (change == 0)
        return 0;
    if (fabs(change) < from / 64)
        return small_entropy(from, change);
    if (to <= 0)
        return from;
    double logarithm = fabs(change) < from / 2 ? log1p(change / from)
                       : from > 1e-150         ? log(to / from)
                                               : log(to) - log_from;
    return to * logarithm - change;
}

#endif
