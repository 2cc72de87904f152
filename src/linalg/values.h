// The types in which a matrix keeps its values. Each widens to double exactly, and all arithmetic
// is in double, so neither a result nor a bound on its rounding depends on the type.
#ifndef VADMM_LINALG_VALUES_H
#define VADMM_LINALG_VALUES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef enum {
    VALUES_DOUBLE,
    VALUES_FLOAT,
    VALUES_INT8,
    VALUES_UINT8,
    VALUES_INT16,
    VALUES_UINT16,
    VALUES_ONES, // of a sparse matrix whose entries are all 1: none is stored
} ValueType;

// For a function that takes a ValueType first, and is compiled for each through the macros below.
#define SPECIALISED static inline __attribute__((always_inline))

// Calls function(type, ...) with the type as a constant. The first leaves out VALUES_ONES.
#define WITH_STORED_TYPE(type, function, ...)                                                      \
    ((type) == VALUES_DOUBLE  ? function(VALUES_DOUBLE, __VA_ARGS__)                               \
     : (type) == VALUES_FLOAT ? function(VALUES_FLOAT, __VA_ARGS__)                                \
     : (type) == VALUES_INT8  ? function(VALUES_INT8, __VA_ARGS__)                                 \
     : (type) == VALUES_UINT8 ? function(VALUES_UINT8, __VA_ARGS__)                                \
     : (type) == VALUES_INT16 ? function(VALUES_INT16, __VA_ARGS__)                                \
                              : function(VALUES_UINT16, __VA_ARGS__))
#define WITH_ANY_TYPE(type, function, ...)                                                         \
    ((type) == VALUES_ONES ? function(VALUES_ONES, __VA_ARGS__)                                    \
                           : WITH_STORED_TYPE(type, function, __VA_ARGS__))

SPECIALISED int64_t value_size(ValueType type) {
    return type == VALUES_DOUBLE                           ? 8
           : type == VALUES_FLOAT                          ? 4
           : type == VALUES_INT16 || type == VALUES_UINT16 ? 2
                                                           : type != VALUES_ONES;
}

SPECIALISED const void *value_address(ValueType type, const void *values, int64_t k) {
    return type == VALUES_ONES ? values : (const char *)values + k * value_size(type);
}

SPECIALISED double value_at(ValueType type, const void *values, int64_t k) {
    if (type == VALUES_DOUBLE)
        return ((const double *)values)[k];
    if (type == VALUES_FLOAT)
        return ((const float *)values)[k];
    return type == VALUES_INT8     ? ((const int8_t *)values)[k]
           : type == VALUES_UINT8  ? ((const uint8_t *)values)[k]
           : type == VALUES_INT16  ? ((const int16_t *)values)[k]
           : type == VALUES_UINT16 ? ((const uint16_t *)values)[k]
                                   : 1;
}

// The type must hold the value exactly.
SPECIALISED void value_put(ValueType type, void *values, int64_t k, double value) {
    if (type == VALUES_DOUBLE)
        ((double *)values)[k] = value;
    else if (type == VALUES_FLOAT)
        ((float *)values)[k] = (float)value;
    else if (value_size(type) == 2)
        ((uint16_t *)values)[k] = (uint16_t)(int32_t)value;
    else if (value_size(type) == 1)
        ((uint8_t *)values)[k] = (uint8_t)(int32_t)value;
}

SPECIALISED void value_copy(ValueType type, const void *from, int64_t k, void *to, int64_t place) {
    if (type != VALUES_ONES)
        memcpy((char *)to + place * value_size(type), value_address(type, from, k),
               (size_t)value_size(type));
}

// to[k] = values[first + k * step]
void values_widen(ValueType type, const void *values, int64_t first, int64_t step, int64_t count,
                  double *to);

// values[first + k] = from[k]
void values_put(ValueType type, void *values, int64_t first, int64_t count, const double *from);

// The smallest type that holds all of them exactly.
ValueType values_narrowest(const double *values, int64_t count);

#endif
