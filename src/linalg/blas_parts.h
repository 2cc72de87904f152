// Level-3 BLAS on column-major matrices, with the result divided among the threads.
#ifndef VADMM_LINALG_BLAS_PARTS_H
#define VADMM_LINALG_BLAS_PARTS_H

#include <stdbool.h>

// syrk: a triangle of c += factor * a a', where a is size x depth.
typedef struct {
    int size, depth;
    double factor;
    const void *a;
    int a_stride;
    void *c;
    int c_stride;
    bool upper;      // else the lower triangle
    bool transposed; // `a` holds the transpose
    bool single;     // floats, not doubles
} Products;
void blas_add_products(const Products *products);

// trsm: side = side * inverse(lower)', where `side` is rows x size. Both have the same stride.
void blas_solve_rows(int rows, int size, const double *lower, double *side, int stride);

// potrs: right = inverse(lower lower') * right, where `right` is size x columns.
void blas_solve_columns(int size, int columns, const double *lower, double *right, int stride);

#endif
