// g(x) = sum_i weight_i loss(row_i' x, target_i) on a rank's rows, and the solvers of its x-step.
// A solver meets one metric in its life. It starts from `x`, or from what it keeps of its last
// solution, and returns false when it fails to converge.
#ifndef VADMM_STUDY_TERMS_ROW_LOSS_H
#define VADMM_STUDY_TERMS_ROW_LOSS_H

#include "functions/loss/loss.h"
#include "linalg/cholesky.h"
#include "linalg/gram.h"
#include "study/term.h"

typedef struct {
    Design design;
    int64_t size;   // of x: the design's, or one less without an intercept
    double *padded; // scratch of the design's size
    Loss loss;
    const double *target, *weight;
    const Cholesky *metric; // factored by the time that a solver is called
} RowLoss;

// Above this many unknowns no square matrix is formed.
enum { MOST_DENSE_UNKNOWNS = 2048 };

static inline LossRows row_loss_at(const RowLoss *g, const double *eta) {
    return (LossRows){g->design.matrix.rows, eta, g->target, g->weight};
}

// The operations of the design, on vectors of the size of x. `gram` has room for the design's own.
void row_loss_predict(const RowLoss *g, const double *x, double *eta);
void row_loss_correlate(const RowLoss *g, const double *multiplier, double *sum);
void row_loss_row(const RowLoss *g, int64_t i, double *row);
void row_loss_gram(const RowLoss *g, const double *weight, const GramWorkspace *work, double *gram);

// Newton's method, exact to rounding, for a loss without a kink.
// `slope` ends as each row's slope.
typedef struct {
    const RowLoss *g;
    double *slope, *curvature, *eta, *trial_eta, *eta_move;
    double *coupling, *gradient, *move, *residual, *preconditioned, *search, *image;
    double *hessian; // NULL for many unknowns
    GramWorkspace gram;
    Cholesky preconditioner; // of a Hessian that may be old
    bool preconditioner_is_good;
} RowNewton;

void row_newton_allocate(RowNewton *newton, const RowLoss *g, Arena *arena);
bool row_newton_solve(RowNewton *newton, const Subproblem *subproblem, double *x);
void row_newton_archive(RowNewton *newton, Archive *archive);

// Coordinate ascent on the rows' slopes, for any loss. The slopes fix x, and their duality gap is
// an upper bound on eps.
typedef struct {
    const RowLoss *g;
    double *slope;
    double *reach; // row' Lambda^-1 row
    bool knows_reach;
    int64_t *order;
    double *eta, *row, *direction;
} RowAscent;

void row_ascent_allocate(RowAscent *ascent, const RowLoss *g, Arena *arena);
// Sets x from the slopes.
void row_ascent_start(RowAscent *ascent, const Subproblem *subproblem, double *x);
// One pass over the rows, in an order that depends on the two numbers alone.
void row_ascent_pass(RowAscent *ascent, int64_t iteration, int64_t pass, double *x);
double row_ascent_gap(RowAscent *ascent, const double *x);

// An active-set method on the same slopes, exact to rounding, for a loss with a kink. Its basis
// holds independent rows that lie on their kinks.
typedef struct {
    RowAscent ascent;
    int64_t count, capacity;
    int64_t *members;
    bool *is_member;
    double *basis;    // the members' rows
    double *triangle; // the lower Cholesky factor of basis Lambda^-1 basis'
    double *violation, *projection, *member_move, *correction, *remainder;
} RowBasis;

void row_basis_allocate(RowBasis *basis, const RowLoss *g, Arena *arena);
bool row_basis_solve(RowBasis *basis, const Subproblem *subproblem, double *x);
void row_basis_archive(RowBasis *basis, Archive *archive);

// Newton's method with the data, the iterates and the linear algebra in single precision.
typedef struct RowSingle RowSingle;

RowSingle *row_single_allocate(const RowLoss *g, Arena *arena);
void row_single_solve(RowSingle *single, const Subproblem *subproblem, double *x);
void row_single_archive(RowSingle *single, Archive *archive);

#endif
