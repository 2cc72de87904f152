// The WLM-ADMM iteration for  minimise sum_i g_i(x_i) + h(z)  with  A_i x_i + B_i z = c_i.
//
//     x+ ~ argmin g(x) + <y, res(x, z)>  + rho/2 |res(x, z)|^2_L  + 1/2 |x - x_k|^2_Mx   (workers)
//     z+ ~ argmin h(z) + <y, res(x+, z)> + rho/2 |res(x+, z)|^2_L + 1/2 |z - z_k|^2_Mz   (root)
//     y+ = y + alpha rho L res(x+, z+)                     res(x, z) = A x + B z - c
//
// The multiplier is kept as y = rho L v, where v is the scaled one of the paper: then L is never
// inverted, and rho or L can change between iterations without touching y.
// The scheme is that of Hamadouche, Wu, Wallace and Mota, "Probabilistic Verification of
// Approximate Algorithms with Unstructured Errors"; the relaxation is that of Eckstein and
// Bertsekas (1992). Every function is collective.
#ifndef VADMM_ADMM_ADMM_H
#define VADMM_ADMM_ADMM_H

#include "admm/subproblem.h"
#include "base/team.h"

// This rank's block. A rank without one has x_size = constraints = 0, and its x-step is not called.
typedef struct {
    int64_t x_size, z_size, constraints;
    Operator a, b;
    const double *c; // NULL for zero
    Step x_step;
    Step z_step;   // called on the root alone
    StopTest stop; // for both steps
} AdmmProblem;

// x_i = z
AdmmProblem admm_consensus(int64_t size, bool has_block, Step x_step, Step z_step);

// When an inner solver may stop, with t = inner_tolerance.
typedef enum {
    INNER_FIXED,    // eps <= t
    INNER_SUMMABLE, // eps <= t / (k + 1)^3, so that the square roots are summable too
    INNER_RELATIVE, // 2 eps_x <= t^2 (|res + B dz|^2 + |res|^2) in the norm of rho L, else the
                    // x-step is continued and the z-step redone; the z-step is solved fully
} InnerRule;

typedef struct {
    double rho;
    double dual_step;  // alpha, in (0, (1 + sqrt 5) / 2)
    double relaxation; // multiplies res(x+, z_k), in (0, 2); the paper's schemes have 1
    Operator weight;   // this rank's L
    Operator x_proximal, z_proximal; // Mx; Mz, read on the root
    // Where positive, Lambda = lambda I: M is lambda I - rho A'LA (or B'LB), and is never formed.
    double lambda_x, lambda_z;
    InnerRule inner_rule;
    double inner_tolerance; // may be changed between iterations
    bool duals_on_workers;
    bool alike; // every rank names the same kinds of operators, and has a block of z's size or none
    bool weight_comes_later; // L has no values until the first admm_update_metric
} AdmmScheme;

// Classical ADMM with exact steps: L = I, M = 0, alpha = 1.
AdmmScheme admm_classical(int64_t constraints, double rho);

// Subproblem errors, summed over iterations.
typedef struct {
    double x, z;           // of all ranks
    double own_x;          // of this rank
    double last_x, last_z; // of all ranks, in the last iteration
} Ledger;

// 2-norms over all ranks, after the last iteration.
typedef struct {
    double primal, dual;             // |res| and |rho A'L B dz|
    double primal_scale, dual_scale; // max(|Ax|, |Bz|, |c|) and |A'y|
    double constraints, x_size;      // lengths of the two residuals
} Residuals;

typedef struct Admm Admm;

// The caller's own terms for the reduction that ends an iteration. `add` runs on every rank once
// x, z and y are new, and fills `count` values; their totals are then in admm->extra_totals. It may
// also lower admm->own_x_error, if it has found a better bound than the x-step gave.
typedef struct {
    void (*add)(void *context, Admm *admm, double *values);
    void *context;
    int64_t count;
} ExtraSums;

typedef struct AdmmWorkspace AdmmWorkspace;

struct Admm {
    Team *team;
    AdmmProblem problem;
    AdmmScheme scheme;
    ExtraSums extra;
    int64_t iteration; // how many are done
    double *x, *z, *y; // z is on every rank
    double *previous_x, *previous_z;
    double *residual;          // res(x, z)
    double *weighted_residual; // rho L res(x, z)
    double *weighted_z_move;   // rho L B (z - previous_z)
    Subproblem x_subproblem;   // its metric is Lambda1
    Subproblem z_subproblem;   // on the root; its metric is Lambda2
    double own_x_error;        // this rank's, in the last iteration
    Ledger ledger;
    Residuals residuals;
    double *extra_totals;
    AdmmWorkspace *workspace;
};

// Takes all the memory that the iteration needs. x, z and y start at zero. `extra` may be
// NULL. The Admm must stay where it is while it iterates.
vadmm_status admm_create(Team *team, const AdmmProblem *problem, const AdmmScheme *scheme,
                         const ExtraSums *extra, Arena *arena, Admm *admm, Error *error);

// Call before the first iteration, and again after writing x, z or y. z must agree on all ranks.
void admm_start(Admm *admm);

// Call after changing the values of L, Mx or Mz; their kinds stay.
void admm_update_metric(Admm *admm);

void admm_set_rho(Admm *admm, double rho);

void admm_iterate(Admm *admm);

#endif
