// The solution at an infinite lambda, in two steps. Both are collective.
#ifndef VADMM_SELECTION_NULL_MODEL_H
#define VADMM_SELECTION_NULL_MODEL_H

#include "solve/state.h"

// Moves the solver to the best intercept.
vadmm_status null_model_start(Solver *solver, Error *error);

// Goes on to the best model on the unpenalised columns.
vadmm_status null_model_fit_free_columns(Solver *solver, Error *error);

#endif
