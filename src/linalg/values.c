#include "linalg/values.h"

#include "base/vector.h"

SPECIALISED void widen(ValueType type, const void *values, int64_t step, int64_t count,
                       double *restrict to) {
    if (step == 1)
        for (int64_t k = 0; k < count; k++)
            to[k] = value_at(type, values, k);
    else
        for (int64_t k = 0; k < count; k++)
            to[k] = value_at(type, values, k * step);
}

static VECTORISED void cloned_values_widen(ValueType type, const void *values, int64_t first,
                                           int64_t step, int64_t count, double *to) {
    if (count > 0)
        WITH_ANY_TYPE(type, widen, value_address(type, values, first), step, count, to);
}

void values_widen(ValueType type, const void *values, int64_t first, int64_t step, int64_t count,
                  double *to) {
    cloned_values_widen(type, values, first, step, count, to);
}

SPECIALISED void put(ValueType type, void *restrict values, int64_t first, int64_t count,
                     const double *from) {
    for (int64_t k = 0; k < count; k++)
        value_put(type, values, first + k, from[k]);
}

static VECTORISED void cloned_values_put(ValueType type, void *values, int64_t first, int64_t count,
                                         const double *from) {
    WITH_ANY_TYPE(type, put, values, first, count, from);
}

void values_put(ValueType type, void *values, int64_t first, int64_t count, const double *from) {
    cloned_values_put(type, values, first, count, from);
}

// What rules a type out. A NaN rules out all but double, and -0 the integers.
enum {
    NOT_ONE = 1,
    NOT_FLOAT = 2,
    NOT_WHOLE = 4,
    NEGATIVE = 8,
    OVER_7_BITS = 16,
    OVER_8_BITS = 32,
    OVER_15_BITS = 64,
    OVER_16_BITS = 128
};

static VECTORISED int64_t find_traits(const double *values, int64_t count) {
    int64_t traits = 0;
#pragma omp simd reduction(| : traits)
    for (int64_t k = 0; k < count; k++) {
        double value = values[k];
        double bits = value < 0 ? -1 - value : value; // as two's complement counts them
        traits |=
            (value != 1 ? NOT_ONE : 0) | ((float)value != value ? NOT_FLOAT : 0) |
            (value != floor(value) || (value == 0 && copysign(1, value) < 0) ? NOT_WHOLE : 0) |
            (value < 0 ? NEGATIVE : 0) | (bits > INT8_MAX ? OVER_7_BITS : 0) |
            (bits > UINT8_MAX ? OVER_8_BITS : 0) | (bits > INT16_MAX ? OVER_15_BITS : 0) |
            (bits > UINT16_MAX ? OVER_16_BITS : 0);
    }
    return traits;
}

ValueType values_narrowest(const double *values, int64_t count) {
    const int64_t piece = 4096;
    int64_t traits = 0;
    for (int64_t k = 0; k < count && !(traits & NOT_FLOAT); k += piece)
        traits |= find_traits(values + k, min_count(piece, count - k));
    if (!(traits & NOT_ONE))
        return VALUES_ONES;
    if (traits & (NOT_FLOAT | NOT_WHOLE | (traits & NEGATIVE ? OVER_15_BITS : OVER_16_BITS)))
        return traits & NOT_FLOAT ? VALUES_DOUBLE : VALUES_FLOAT;
    if (traits & NEGATIVE)
        return traits & OVER_7_BITS ? VALUES_INT16 : VALUES_INT8;
    return traits & OVER_8_BITS ? VALUES_UINT16 : VALUES_UINT8;
}
