// Recomputes a model's objective and lower bound from their definitions, in long double and with
// none of the solver's code.
#ifndef VADMM_TESTS_REFEREE_H
#define VADMM_TESTS_REFEREE_H

#include "support/example.h"

typedef struct {
    double objective;
    // For MCP and SCAD, that of the l1 problem that is tangent at the model. NaN without a dual.
    double gap;
    // How far the dual is from feasible, relative to |column| |dual|. INFINITY outside its box.
    double infeasibility;
    // What a few roundings in each prediction can do to the objective.
    double rounding;
} Verdict;

// One row's loss, and its conjugate in eta. Classes are -1 and +1.
long double referee_loss(const Loss *loss, long double y, long double eta);
long double referee_conjugate(const Loss *loss, long double y, long double t);

// `dual` covers all rows, and may be NULL.
Verdict referee_judge(Example *example, const Model *model, const double *dual);

// Whether the last fit's objective and gap are true, and with `finished`, whether they also meet
// the tolerance. The root prints the reason if not.
bool referee_accepts(Example *example, bool finished);

// Fits, and fails the test unless the referee accepts the result as finished.
Model certified_fit(Example *example);

#endif
