#include "linalg/thin_product.h"

#include "base/vector.h"
#include "linalg/values.h"

typedef double Four __attribute__((vector_size(THIN_UNIT * sizeof(double)), aligned(8), may_alias));

// Four rows of three vectors fill twelve of the sixteen registers of AVX2.
enum { MOST_VECTORS = 3, CACHE_LINE = 64 };

SPECIALISED void add_tile(int vectors, const ThinProduct *product, int64_t row, int64_t column) {
    const double *a = product->a + row * product->row_step;
    const double *b = product->b + column;
    Four sum[THIN_UNIT][MOST_VECTORS] = {0};
    for (int64_t d = 0; d < product->depth; d++, a += product->depth_step, b += product->width) {
#pragma GCC unroll 4
        for (int r = 0; r < THIN_UNIT; r++) {
#pragma GCC unroll 3
            for (int v = 0; v < vectors; v++)
                sum[r][v] += a[r * product->row_step] * ((const Four *)b)[v];
        }
    }
#pragma GCC unroll 4
    for (int r = 0; r < THIN_UNIT; r++) {
#pragma GCC unroll 3
        for (int v = 0; v < vectors; v++)
            ((Four *)(product->c + (row + r) * product->width + column))[v] += sum[r][v];
    }
}

static VECTORISED void add_tiles(ThinProduct product) {
    int64_t share = product.wanted_bytes * THIN_UNIT / max_count(product.rows, 1);
    for (int64_t row = 0, fetched = 0; row < product.rows; row += THIN_UNIT) {
        for (int64_t end = (row / THIN_UNIT + 1) * share; fetched < end; fetched += CACHE_LINE)
            __builtin_prefetch(product.wanted_next + fetched, 0, 2);
        for (int64_t column = 0; column < product.width;
             column += (int64_t)MOST_VECTORS * THIN_UNIT) {
            int64_t vectors = (product.width - column) / THIN_UNIT;
            if (vectors == 1)
                add_tile(1, &product, row, column);
            else if (vectors == 2)
                add_tile(2, &product, row, column);
            else
                add_tile(MOST_VECTORS, &product, row, column);
        }
    }
}

void thin_product_add(const ThinProduct *product) {
    add_tiles(*product);
}
