// The loss of a rank's rows as a Term. Its exact and inexact steps are both steps/x/loss_step.h.
#ifndef VADMM_STUDY_LOSS_TERM_H
#define VADMM_STUDY_LOSS_TERM_H

#include "problem/problem.h"
#include "study/term.h"

// Above this many unknowns no square matrix is formed.
enum { MOST_DENSE_UNKNOWNS = 2048 };

// Borrows the problem, of whose coordinates the first `size` are unknowns. The term is built for
// one source, and for metrics of one kind. Not collective.
vadmm_status loss_term_create(const Problem *problem, int64_t size, OperatorKind kind,
                              const ErrorSource *source, Arena *arena, Term *term, Error *error);

#endif
