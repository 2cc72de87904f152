// H = X' diag(weight) X over all ranks, for the root. Its diagonal is formed, and so is its border:
// the columns of H that belong to the intercept and to the most frequent columns of X. The rest is
// applied from the rows, in single precision where they are sparse. It can steer a step but proves
// nothing. Column j of X is here the design's plus shift[j], which keeps sparse data sparse.
#ifndef VADMM_LINALG_IMPLICIT_GRAM_H
#define VADMM_LINALG_IMPLICIT_GRAM_H

#include "base/stop.h"
#include "base/team.h"
#include "linalg/sliced_rows.h"

enum { WIDEST_BORDER = 64 };

typedef struct {
    Team *team;
    const Design *design;
    StopTest stop; // the caller may set it; a product that it ends has a NaN as its last entry
    int width;
    int64_t member[WIDEST_BORDER]; // the border's columns; the first is the intercept
    uint8_t *place;                // of each column in the border, or WIDEST_BORDER
    double *border;                // `width` values for each column
    double *diagonal;
    double *shift; // NULL for zeros

    const double *weight;
    double *message, *product;
    int parts; // one for each thread; 0 where the rows are not sliced
    SlicedRows *sliced;
    float *in, *out; // the second for each part
} ImplicitGram;

// Collective. Rows without `weight` will never have one.
vadmm_status implicit_gram_create(Team *team, const Design *design, const double *weight,
                                  Arena *arena, ImplicitGram *gram, Error *error);

// Collective. Borrows the weights, which should sum to about 1.
void implicit_gram_form(ImplicitGram *gram, const double *weight);

// On the root, while the other ranks serve: H times `message`, into `product`. The message is zero
// on the border and well within the range of a float, and the product means nothing there.
void implicit_gram_apply(ImplicitGram *gram);

// Collective. The other ranks serve the root's products until it calls this too. All get its
// `verdict`.
bool implicit_gram_finish(ImplicitGram *gram, bool verdict);

#endif
