#include "study/terms/row_loss.h"

#include "base/vector.h"

void row_loss_predict(const RowLoss *g, const double *x, double *eta) {
    g->padded[g->design.size - 1] = 0;
    vector_copy(g->size, x, g->padded);
    design_predict(&g->design, g->padded, eta);
}

void row_loss_correlate(const RowLoss *g, const double *multiplier, double *sum) {
    design_correlate(&g->design, multiplier, g->padded);
    vector_copy(g->size, g->padded, sum);
}

void row_loss_row(const RowLoss *g, int64_t i, double *row) {
    design_row(&g->design, i, 1, g->padded);
    vector_copy(g->size, g->padded, row);
}

void row_loss_gram(const RowLoss *g, const double *weight, const GramWorkspace *work,
                   double *gram) {
    gram_form(&g->design, weight, work, gram);
    for (int64_t i = 1; i < g->size && g->size < g->design.size; i++)
        vector_copy(g->size, gram + i * g->design.size, gram + i * g->size);
}
