// What the records of a study say about each bound.
#ifndef VADMM_STUDY_VERDICT_H
#define VADMM_STUDY_VERDICT_H

#include <stdbool.h>

#include "study/record.h"

// An inequality  left <= bound.
typedef struct {
    const char *title;
    Column left, bound;
    bool sound; // otherwise it is as published
} Claim;

enum { CLAIM_COUNT = 10 };
extern const Claim VERDICT_CLAIMS[CLAIM_COUNT];

typedef struct {
    int64_t failures;      // iterations at which the left side was above, by more than rounding
    int64_t first_failure; // 0 for none
    double left, bound;    // at the last iteration; NaN if the claim is not about this scheme
} ClaimResult;

typedef struct {
    int64_t iterations;
    ClaimResult claims[CLAIM_COUNT];
    double eps_x, eps_z;        // summed over the run
    double ledger_x;            // the sum of a fit's own bounds on eps_x; else NaN
    double early_eps, late_eps; // the mean of eps_x + eps_z in each half of the run
    // Over the second half of the run: the level that the errors add to bound_measured, which it
    // approaches if they persist, and the mean Lagrangian error.
    double noise_floor, late_error;
    bool looks_biased;
    int64_t worst_rank; // the one with the largest sum of eps_x
    double worst_rank_eps;
} Verdict;

Verdict verdict_of(const Records *records);

// NULL if the column is not a bound.
const ClaimResult *verdict_on(const Verdict *verdict, Column bound);

#endif
