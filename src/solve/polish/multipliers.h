// The proximal method of multipliers, with Newton's method inside. It needs only the proxes of the
// loss and the penalty, yields exact zeros and duals inside their boxes, and does not mind ties.
#ifndef VADMM_SOLVE_POLISH_MULTIPLIERS_H
#define VADMM_SOLVE_POLISH_MULTIPLIERS_H

#include "solve/polish/polish.h"

// Minimises the problem's objective plus linear'z, where `linear` stands for rows left out.
typedef struct {
    const Problem *problem;
    const double *linear;
    double objective;  // at the start, with those rows
    double kink_width; // how far from its kink a row starts with curvature
    double kink_share; // about how many of the rows are that near
    double reach;      // it gives up when the predictions have moved this far, in the mean square
    double goal;
    int64_t effort;
} MultiplierTask;

// Collective. Leaves the best point that it met.
vadmm_status multipliers_solve(const MultiplierTask *task, Control *control, Polished *point,
                               bool *converged, Error *error);

#endif
