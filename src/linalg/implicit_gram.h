// Products with X' diag(weight) X on some columns of a rank's design, without forming it. Sparse
// rows are packed in single precision, so the products can steer a step but prove nothing.
#ifndef VADMM_LINALG_IMPLICIT_GRAM_H
#define VADMM_LINALG_IMPLICIT_GRAM_H

#include "linalg/design.h"

typedef struct PackedRows PackedRows;

typedef struct {
    const Design *design;
    const double *weight;
    int parts; // one for each thread; 0 where the rows are not packed
    PackedRows *packed;
    double *mean, *scale; // each column's scaled centre; its scale where it is chosen, or 0
    float *in;
    double offset; // of the predictions
} ImplicitGram;

void implicit_gram_allocate(ImplicitGram *gram, const Design *design, Arena *arena);

// Borrows the weights. On the chosen columns and the intercept, `diagonal` receives the matrix's
// and `sums` receives X' weight.
void implicit_gram_form(ImplicitGram *gram, const double *weight, const bool *chosen,
                        double *diagonal, double *sums);

// `in` is zero on the other columns, and `out` means nothing there.
void implicit_gram_apply(ImplicitGram *gram, const double *in, double *out);

#endif
