// Numbers of about 32 digits, as the sum of two doubles (Dekker 1971). Each operation is wrong by
// at most DOUBLE_DOUBLE_EPSILON times the sizes of its operands.
#ifndef VADMM_BASE_DOUBLE_DOUBLE_H
#define VADMM_BASE_DOUBLE_DOUBLE_H

#include <float.h>
#include <math.h>

typedef struct {
    double high, low; // `high` is the value rounded to a double
} DoubleDouble;

#define DOUBLE_DOUBLE_EPSILON (2 * DBL_EPSILON * DBL_EPSILON)

// a + b exactly: Knuth's TwoSum.
static inline DoubleDouble two_sum(double a, double b) {
    double sum = a + b;
    double from_b = sum - a;
    return (DoubleDouble){sum, (a - (sum - from_b)) + (b - from_b)};
}

// a * b exactly. A plain product could be fused with the addition that follows, and then differ.
static inline DoubleDouble two_product(double a, double b) {
    double product = fma(a, b, 0);
    return (DoubleDouble){product, fma(a, b, -product)};
}

static inline DoubleDouble dd_add(DoubleDouble a, DoubleDouble b) {
    DoubleDouble sum = two_sum(a.high, b.high);
    return two_sum(sum.high, sum.low + (a.low + b.low));
}

static inline DoubleDouble dd_add_double(DoubleDouble a, double b) {
    DoubleDouble sum = two_sum(a.high, b);
    return two_sum(sum.high, sum.low + a.low);
}

// sum + a * b
static inline DoubleDouble dd_add_product(DoubleDouble sum, DoubleDouble a, DoubleDouble b) {
    DoubleDouble product = two_product(a.high, b.high);
    product.low += a.high * b.low + a.low * b.high;
    return dd_add(sum, product);
}

static inline DoubleDouble dd_of(double value) {
    return (DoubleDouble){value, 0};
}

// For long sums: quicker than dd_add_double, as it leaves the one two_sum of the parts to the end.
static inline void dd_accumulate(DoubleDouble *sum, double term) {
    DoubleDouble next = two_sum(sum->high, term);
    *sum = (DoubleDouble){next.high, sum->low + next.low};
}

#endif
