// The folds' scores as one curve over lambda: where it is best, and how far it must go.
#ifndef VADMM_SELECTION_CURVE_H
#define VADMM_SELECTION_CURVE_H

#include "selection/segment.h"

// Collective. Fills the path's curve, for as many models as it has, and chooses among them.
vadmm_status curve_choose(const Paths *paths, const Split *split, const FitSettings *settings,
                          Path *path, Error *error);

typedef enum {
    OUTLOOK_DONE,
    OUTLOOK_OPEN,  // smaller lambdas could still do better
    OUTLOOK_EXACT, // so they could, but next to nothing is left to explain
} Outlook;

// Collective. From the first `count` lambdas. It moves the solver.
Outlook curve_outlook(const Paths *paths, const Split *split, int64_t count, Solver *solver);

#endif
