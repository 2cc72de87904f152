// The iteration's private vectors, shared by the files of this folder.
#ifndef VADMM_ADMM_WORKSPACE_H
#define VADMM_ADMM_WORKSPACE_H

#include "admm/admm.h"

// The storage of Lambda = rho C'LC + M, for C = A or B.
typedef struct {
    OperatorKind kind;
    bool proportional; // M = 0, so the values leave rho out and rho is the scale
    double *values;    // NULL when Lambda is lambda I, or a multiple of L itself
} StepMetric;

struct AdmmWorkspace {
    StepMetric x_metric, z_metric;
    double *weighted_map;                     // L C, while a metric is formed from a general C
    double *x_image, *z_image, *z_move_image; // A x, B z and B (z - previous_z)
    double *pull;                             // y + rho L res: the gradient of the coupling terms
    double *x_slope, *z_slope;
    double *z_message; // z and its step's error, as broadcast
    double *x_scratch, *constraint_scratch;
    double *totals;                  // what the closing reduction carries
    int64_t slot;                    // the most constraints on any rank
    double *dual_change;             // rho L res, padded to a slot
    double *all_duals, *all_changes; // on the root, a slot for each rank
    bool root_duals_stale;
};

// Collective: chooses the kinds of Lambda1 and Lambda2 and takes their memory.
void metric_allocate(Admm *admm, Arena *arena);

#endif
