// Small random problems  sum g_i(x_i) + h(z),  A_i x_i + B_i z = c_i,  with quadratic g and h, and
// random schemes for them. Every rank builds all blocks, so each can also solve the whole alone.
#ifndef VADMM_TESTS_GENERAL_PROBLEM_H
#define VADMM_TESTS_GENERAL_PROBLEM_H

#include "admm/admm.h"

enum { MOST_BLOCKS = 5, MOST_BLOCK_SIZE = 4, MOST_UNKNOWNS = 64 };

// u' hessian u / 2 + linear' u
typedef struct {
    int64_t size;
    Operator hessian;
    const double *linear;
    double weak_convexity;
} QuadraticTerm;

typedef struct {
    int64_t constraints;
    int64_t first_x, first_constraint; // in the stacked problem
    QuadraticTerm g;
    Operator a, b, weight, x_proximal;
    const double *c;
} ProblemBlock;

typedef enum {
    FAMILY_CLASSICAL,
    FAMILY_WEIGHTED,
    FAMILY_PROXIMAL,
    FAMILY_LINEARISED,
    FAMILY_COUNT
} SchemeFamily;

typedef struct {
    Arena arena;
    uint64_t seed, draws;
    int ranks;
    int64_t x_size, constraints; // of the stacked problem
    ProblemBlock blocks[MOST_BLOCKS];
    QuadraticTerm h;
    AdmmScheme scheme; // without the blocks' own matrices
} GeneralProblem;

// Some ranks, the root included, may get no block. With `concave`, h is only weakly convex.
GeneralProblem general_problem(uint64_t seed, int ranks, SchemeFamily family, bool concave);

// The next random number of the problem's own sequence.
double problem_uniform(GeneralProblem *problem, double least, double most);

// A rank's view. The steps are left for the caller.
AdmmProblem problem_of_rank(const GeneralProblem *problem, int rank);
AdmmScheme scheme_of_rank(const GeneralProblem *problem, int rank);

double quadratic_value(const QuadraticTerm *quadratic, const double *point);
void quadratic_solve(const QuadraticTerm *quadratic, const Subproblem *subproblem,
                     double *solution);

#endif
