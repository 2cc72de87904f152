// A serial solver of a GeneralProblem, stacked into whole matrices. It follows the formulas of the
// paper, with the scaled multiplier v, and shares no arithmetic with src/admm.
#ifndef VADMM_TESTS_STACKED_H
#define VADMM_TESTS_STACKED_H

#include "support/general_problem.h"

// A vector is a matrix of one column. Entries live in the problem's arena.
typedef struct {
    int64_t rows, columns;
    double *at;
    Arena *arena;
} Dense;

Dense dense_product(Dense left, Dense right);
Dense dense_sum(Dense left, double factor, Dense right);
// left' middle right, for two vectors.
double dense_form(Dense left, Dense middle, Dense right);

typedef struct {
    Dense hessian, linear; // of g or h
    Dense map, proximal;   // A and Mx, or B and Mz
    Dense metric;          // Lambda
    Dense point, previous, exact, optimum;
    double eps;
} StackedSide;

typedef struct {
    const AdmmScheme *scheme;
    StackedSide x, z;
    Dense weight; // rho L
    Dense c, v, optimal_v;
} Stacked;

// Starts at zero, and knows the stationary point from the optimality conditions.
Stacked stacked_create(GeneralProblem *problem);

double stacked_value(const StackedSide *side, Dense point);
Dense stacked_residual(const Stacked *stacked, Dense x, Dense z);

// Sets `exact`, and `point` to a copy that the caller may then alter.
void stacked_solve_x(Stacked *stacked);
// Measures the eps of x, by subtracting two objectives, and does the same for z.
void stacked_solve_z(Stacked *stacked);
// Measures the eps of z, and updates v.
void stacked_finish(Stacked *stacked);

#endif
