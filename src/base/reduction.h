// The algorithms behind team.h's reductions, for team.c alone.
#ifndef VADMM_BASE_REDUCTION_H
#define VADMM_BASE_REDUCTION_H

#include "base/team_state.h"

enum { REDUCTION_WORDS = 2048, NO_SIGNAL = INT32_MAX };

// The size of the terms, in words of 8 bytes.
int64_t reduction_words(const TeamTerms *terms, int count);

// Collective, for up to REDUCTION_WORDS. Returns the least of the ranks' signals. A rank that gives
// one need not give the others' terms, and all terms are then left as they were.
int64_t reduction_by_doubling(Team *team, const TeamTerms *terms, int count, int64_t signal);

// Adds a row for each rank into the first, with the bits that reduction_by_doubling would give.
void reduction_add_rows(int ranks, int64_t stride, int64_t count, double *rows);

// Collective, for a count that fits an int, like the next. Only the root's values change.
void reduction_to_root(Team *team, double *values, int64_t count);

void reduction_of_many(Team *team, const TeamTerms *terms);

#endif
