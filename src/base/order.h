// Order statistics.
#ifndef VADMM_BASE_ORDER_H
#define VADMM_BASE_ORDER_H

#include <stdint.h>

// The k-th largest of `count` values, for k from 1 to count. Overwrites the values.
double order_kth_largest(int64_t count, double *values, int64_t k);

#endif
