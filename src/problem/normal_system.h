// Solves (X' diag(weight) X + extra) d = b over all ranks, for the polish and the certificate.
// Every function is collective, and every rank gets the same bits.
#ifndef VADMM_PROBLEM_NORMAL_SYSTEM_H
#define VADMM_PROBLEM_NORMAL_SYSTEM_H

#include "base/team.h"
#include "functions/penalty/penalty.h"
#include "linalg/cholesky.h"
#include "linalg/conjugate_gradient.h"
#include "linalg/distributed.h"
#include "linalg/gram.h"
#include "linalg/row_system.h"
#include "linalg/sparse_cholesky.h"
#include "problem/problem.h"

// The most coordinates for which a square matrix is ever formed.
enum { DENSE_SIZE_LIMIT = 4096 };

// By rising cost and accuracy. QR never forms the Gram matrix, so it takes a condition number up
// to 1e15 where Cholesky takes 1e7.
// The last two are kinds of Cholesky.
typedef enum {
    NORMAL_ITERATIVE,
    NORMAL_CHOLESKY,
    NORMAL_QR,
    NORMAL_BY_ROWS, // for few rows, which the root gathers; it takes one block of positive sign
    NORMAL_SPARSE,  // for sparse rows; it takes no blocks, and nothing extra on the intercept
} NormalMethod;

typedef struct {
    Team *team;
    const Design *design;
    NormalMethod method;
    StopTest stop;
    const double *weight;
    const PenaltyCurvature *extra; // may be NULL
    double *matrix;                // or its diagonal, for the iterative method
    double *scratch;
    GramWorkspace gram;
    Cholesky cholesky;
    SparseCholesky sparse;
    ConjugateGradient iteration;
    RowSystem by_rows;
    double *all_rows, *all_weights; // of all ranks, on the root
    int64_t first_row, row_count;   // this rank's place among them, and their number
    bool factored;
    Triangle triangle;
    Arena triangle_memory;
} NormalSystem;

// The method for a system of that shape. Each unit of effort asks for a sturdier one.
typedef NormalMethod NormalChoice(const ProblemShape *shape, int64_t effort);

// For some columns or rows of the problem. After its stop, solutions are rough.
vadmm_status normal_create(const Problem *problem, const Design *design, NormalMethod method,
                           Arena *arena, NormalSystem *system, Error *error);

// Borrows both arguments until the next call.
vadmm_status normal_factor(NormalSystem *system, const double *weight,
                           const PenaltyCurvature *extra, Error *error);

// In place. An iterative solve stops when it has shrunk the residual by `reduction`.
void normal_solve(NormalSystem *system, double reduction, double *values);

// Frees what is not in the arena. Accepts a zeroed system.
void normal_destroy(NormalSystem *system);

#endif
