// Products with X' diag(weight) X on some columns of a rank's design, without forming it. Sparse
// rows are packed in single precision, so the products can steer a step but prove nothing.
#ifndef VADMM_LINALG_IMPLICIT_GRAM_H
#define VADMM_LINALG_IMPLICIT_GRAM_H

#include "linalg/design.h"

typedef struct {
    const Design *design;
    const double *weight;
    // The packed rows, where `row_start` is not NULL: root(weight) times the scaled entries.
    int64_t rows;
    int64_t *row_start;
    uint16_t *column;
    float *values;
    double *root, *mean; // of each row's weight; the scaled centre of each column
    float *in, *out;
} ImplicitGram;

void implicit_gram_allocate(ImplicitGram *gram, const Design *design, Arena *arena);

// Borrows the weights. On the chosen columns and the intercept, `diagonal` receives the matrix's
// and `sums` receives X' weight.
void implicit_gram_form(ImplicitGram *gram, const double *weight, const bool *chosen,
                        double *diagonal, double *sums);

// `in` is zero on the other columns, and `out` means nothing there.
void implicit_gram_apply(const ImplicitGram *gram, const double *in, double *out);

#endif
