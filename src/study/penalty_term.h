// A penalty as a Term, with every error source. Its exact step is steps/z/penalty_step.h.
#ifndef VADMM_STUDY_PENALTY_TERM_H
#define VADMM_STUDY_PENALTY_TERM_H

#include "functions/penalty/penalty.h"
#include "study/term.h"

// Borrows the prepared penalty. The term is built for metrics of one kind. Not collective.
vadmm_status penalty_term_create(const Penalty *penalty, OperatorKind kind, Arena *arena,
                                 Term *term, Error *error);

#endif
