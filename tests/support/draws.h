// A seeded stream of random choices, and random penalties drawn from it.
#ifndef VADMM_TESTS_DRAWS_H
#define VADMM_TESTS_DRAWS_H

#include "functions/penalty/penalty.h"

typedef struct {
    uint64_t seed, next;
} Draws;

double draw_uniform(Draws *draws);
double draw_normal(Draws *draws);
int64_t draw_below(Draws *draws, int64_t count);
bool draw_one_in(Draws *draws, int64_t count);
double *draw_normals(Draws *draws, int64_t count, Arena *arena);

// Prepared, with units, factors (some zero), sign constraints and scattered groups, or without.
Penalty draw_penalty(Draws *draws, const PenaltyType *type, int64_t size, Arena *arena);

#endif
