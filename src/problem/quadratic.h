// The squared loss of a rank's rows as  z'Hz / 2 - b'z + c.  Once it is formed, a whole path and
// its folds need no further pass over the data.
#ifndef VADMM_PROBLEM_QUADRATIC_H
#define VADMM_PROBLEM_QUADRATIC_H

#include "linalg/gram.h"
#include "problem/problem.h"

struct Quadratic {
    int64_t size;
    double *hessian, *linear; // one allocation: H, b, then c
    double *constant;
    int64_t depth; // the most roundings that a term has met on its way into an entry
    // The last z without its intercept, and H times that: a path asks thrice at each point.
    double *last_z, *last_product;
};

void quadratic_allocate(Quadratic *quadratic, int64_t size, Arena *arena);

// Collective. One Quadratic for each of `count` sets of weights; NULL if a stop came first.
typedef const double *PartWeights(void *context, int64_t part);
vadmm_status quadratic_form_parts(const Problem *problem, int64_t count, PartWeights *weights_of,
                                  void *context, Arena *arena, Quadratic **parts, Error *error);

// Collective, unlike the rest. Gives the problem its own, unless a stop comes first.
vadmm_status quadratic_attach(Problem *problem, Arena *arena, Error *error);

// sum = factor * the sum of the parts, leaving out part `skipped` (-1 for none). Adding up rather
// than subtracting from the total keeps a column that is zero outside one fold exactly zero.
void quadratic_sum(const Quadratic *parts, int64_t count, int64_t skipped, double factor,
                   Quadratic *sum);

double quadratic_evaluate(const Quadratic *quadratic, const double *z, double *gradient);

#endif
