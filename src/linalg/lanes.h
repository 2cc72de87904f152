// Eight consecutive values of a dense matrix, for a loop over lanes. GCC vectorises such a loop
// over small integers only if they are first widened together, and over floats at half the width.
#ifndef VADMM_LINALG_LANES_H
#define VADMM_LINALG_LANES_H

#include "linalg/values.h"

enum { LANES = 8 };
typedef int32_t WholeLanes __attribute__((vector_size(LANES * sizeof(int32_t))));

typedef struct {
    const void *values;
    WholeLanes whole;
    double wide[LANES];
} Lanes;

#define EIGHT_FROM(p)                                                                              \
    { (p)[0], (p)[1], (p)[2], (p)[3], (p)[4], (p)[5], (p)[6], (p)[7] }

SPECIALISED void lanes_load(ValueType type, const void *values, int64_t first, Lanes *lanes) {
    const void *from = lanes->values = value_address(type, values, first);
    if (type == VALUES_INT8)
        lanes->whole = (WholeLanes)EIGHT_FROM((const int8_t *)from);
    else if (type == VALUES_UINT8)
        lanes->whole = (WholeLanes)EIGHT_FROM((const uint8_t *)from);
    else if (type == VALUES_INT16)
        lanes->whole = (WholeLanes)EIGHT_FROM((const int16_t *)from);
    else if (type == VALUES_UINT16)
        lanes->whole = (WholeLanes)EIGHT_FROM((const uint16_t *)from);
    for (int l = 0; type != VALUES_DOUBLE && l < LANES; l++)
        lanes->wide[l] = type == VALUES_FLOAT ? (double)((const float *)from)[l] : lanes->whole[l];
}

SPECIALISED double lane_at(ValueType type, const Lanes *lanes, int64_t l) {
    return type == VALUES_DOUBLE ? value_at(type, lanes->values, l) : lanes->wide[l];
}

static inline double lanes_sum(const double sum[LANES]) {
    return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
}

#endif
