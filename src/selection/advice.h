// Notes on settings that keep a path from its best model.
#ifndef VADMM_SELECTION_ADVICE_H
#define VADMM_SELECTION_ADVICE_H

#include "selection/notes.h"

// Collective. `capacity` is the most lambdas that the grid could have had.
void advice_on_path(const Problem *problem, const Rows *rows, const FitSettings *settings,
                    const Path *path, int64_t capacity, Notes *notes);

#endif
