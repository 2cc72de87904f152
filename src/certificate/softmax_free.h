// The free columns of a multinomial model, the intercept among them. A Newton step on those alone
// tells how the probabilities must change for their correlations to vanish. Functions are
// collective.
#ifndef VADMM_CERTIFICATE_SOFTMAX_FREE_H
#define VADMM_CERTIFICATE_SOFTMAX_FREE_H

#include "certificate/marks.h"
#include "problem/softmax.h"

// The step factors a square matrix of the free columns times one class fewer than there are.
enum { MOST_FREE_COORDINATES = 4096 };

typedef struct {
    double *step;        // H^-1 gradient on the free coordinates, else zero; zero without a factor
    double inverse_norm; // bounds the 2-norm of H^-1; INFINITY where nothing does
    double row_length;   // bounds the 2-norm of any row on the free columns
} FreeStep;

// The model has been evaluated. Replaces the marks of all columns.
vadmm_status softmax_free_step(const Softmax *model, Arena *arena, FreeStep *result,
                               ColumnMarks *marks, Error *error);

// Looks along the free coefficients, and along the step, for a direction that favours no other
// class over a row's own, and some row's own over another. The loss falls along it for ever. If
// there is one, marks its columns.
vadmm_status softmax_find_separation(const Softmax *model, const FreeStep *free, Arena *arena,
                                     ColumnMarks *marks, bool *separated, Error *error);

#endif
