// The product of a matrix with one of few columns. OpenBLAS copies both factors first, which with
// ten columns took longer than the product.
#ifndef VADMM_LINALG_THIN_PRODUCT_H
#define VADMM_LINALG_THIN_PRODUCT_H

#include <stdint.h>

enum { THIN_UNIT = 4 };

static inline int64_t thin_padded(int64_t count) {
    return (count + THIN_UNIT - 1) / THIN_UNIT * THIN_UNIT;
}

// c += a b, where entry (i, d) of a is a[i * row_step + d * depth_step], and the rows of b and c
// are `width` long. `rows` and `width` are multiples of THIN_UNIT.
typedef struct {
    int64_t rows, depth, width;
    const double *a;
    int64_t row_step, depth_step;
    const double *b;
    double *c;
    const char *wanted_next; // so many bytes are fetched into the cache meanwhile
    int64_t wanted_bytes;
} ThinProduct;

void thin_product_add(const ThinProduct *product);

#endif
