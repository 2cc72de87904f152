// The two terms of a model, with every error source. Each is built for the one source that it will
// meet, and for metrics of the given kind. Neither call is collective.
#ifndef VADMM_STUDY_TERMS_TERMS_H
#define VADMM_STUDY_TERMS_TERMS_H

#include "functions/penalty/penalty.h"
#include "study/terms/row_loss.h"

// Copies `g`, whose metric is not read, and borrows its arrays.
vadmm_status loss_term_create(const RowLoss *g, OperatorKind kind, const ErrorSource *source,
                              Arena *arena, Term *term, Error *error);

// Borrows the prepared penalty, which has no `unit`.
vadmm_status penalty_term_create(const Penalty *penalty, OperatorKind kind, Arena *arena,
                                 Term *term, Error *error);

#endif
