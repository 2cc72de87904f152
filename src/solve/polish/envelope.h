// The smooth problem inside the method of multipliers, and Newton's method on it:
//
//     smoothed rows(X b) + linear'b + min over z of (h(z) + 1/2 |b + u/tau - z|^2_tau)
//                        + proximal/2 |b - anchor|^2
//
// Only rows near a kink have curvature, so a Newton step costs little however many rows there are.
// Every function is collective.
#ifndef VADMM_SOLVE_POLISH_ENVELOPE_H
#define VADMM_SOLVE_POLISH_ENVELOPE_H

#include "problem/normal_system.h"
#include "solve/polish/smoothed_rows.h"

typedef struct {
    const Problem *problem;
    const double *linear;
    SmoothedRows rows;
    double proximal;
    double *b, *anchor, *u, *tau;

    // At b, after envelope_measure.
    double *z, *penalty_slope; // the prox, and the subgradient of h there
    double *loss_gradient;     // with `linear`
    double *gradient;
    double level;  // the rows' mean curvature
    double change; // how far the multipliers and the anchor would move, squared

    double *point, *direction, *row_weight;
    double last_derivative; // along the direction
    PenaltyCurvature curvature;
    NormalSystem system;
} Envelope;

vadmm_status envelope_create(const Problem *problem, const double *linear, NormalMethod method,
                             Arena *arena, Envelope *envelope, Error *error);

void envelope_measure(Envelope *envelope);

// One step from a measured point, which it leaves measured. `solved` says that another would add
// little beside the coming change of the multipliers.
vadmm_status envelope_step(Envelope *envelope, bool *solved, Error *error);

#endif
