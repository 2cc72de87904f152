#include "study/verdict.h"

#include <math.h>
#include <stddef.h>

const Claim VERDICT_CLAIMS[CLAIM_COUNT] = {
    {"measured", COLUMN_LHS_LAGRANGIAN, COLUMN_BOUND_MEASURED, true},
    {"measured, without V", COLUMN_LHS_PAPER, COLUMN_BOUND_MEASURED_PAPER, true},
    {"inexact", COLUMN_LHS_LAGRANGIAN, COLUMN_BOUND_INEXACT, true},
    {"probabilistic", COLUMN_LHS_LAGRANGIAN, COLUMN_BOUND_PROBABILISTIC, true},
    {"error-free", COLUMN_LHS_PAPER, COLUMN_BOUND_ERROR_FREE, false},
    {"Theorem 1", COLUMN_LHS_PAPER, COLUMN_BOUND_THEOREM1, false},
    {"Theorem 2", COLUMN_LHS_PAPER, COLUMN_BOUND_THEOREM2, false},
    {"Corollary 1", COLUMN_LHS_COROLLARY, COLUMN_BOUND_COROLLARY1, false},
    {"Theorem 3", COLUMN_LHS_PAPER, COLUMN_BOUND_THEOREM3, false},
    {"Corollary 2", COLUMN_LHS_COROLLARY, COLUMN_BOUND_COROLLARY2, false},
};

// Errors of mean zero score above this about once in 8,000 runs.
static const double BIAS_THRESHOLD = 4;

static ClaimResult judge(const Claim *claim, const Records *records) {
    ClaimResult result = {0};
    for (int64_t k = 0; k < records->count; k++) {
        const double *record = records_row(records, k);
        result.left = record[claim->left];
        result.bound = record[claim->bound];
        if (isnan(result.left) && isnan(result.bound))
            continue;
        if (!(result.left <= result.bound + record[COLUMN_ROUNDING]) && result.failures++ == 0)
            result.first_failure = k + 1;
    }
    return result;
}

// The mean of the later terms behind a column that is a running mean.
static double late_mean(const Records *records, Column column) {
    int64_t half = records->count / 2;
    double whole = (double)records->count * records_row(records, records->count - 1)[column];
    double early = half > 0 ? (double)half * records_row(records, half - 1)[column] : 0;
    return (whole - early) / (double)(records->count - half);
}

static double mean_eps(const Records *records, int64_t first, int64_t end) {
    Records part = {end - first, records->ranks, records_row(records, first), records->has_ledger};
    return (records_total(&part, COLUMN_EPS_X) + records_total(&part, COLUMN_EPS_Z)) /
           (double)part.count;
}

Verdict verdict_of(const Records *records) {
    Verdict verdict = {.iterations = records->count};
    if (records->count == 0)
        return verdict;
    for (int i = 0; i < CLAIM_COUNT; i++)
        verdict.claims[i] = judge(&VERDICT_CLAIMS[i], records);
    verdict.eps_x = records_total(records, COLUMN_EPS_X);
    verdict.eps_z = records_total(records, COLUMN_EPS_Z);
    verdict.early_eps = mean_eps(records, 0, (records->count + 1) / 2);
    verdict.late_eps = mean_eps(records, records->count / 2, records->count);
    // The terms T can be negative over a stretch, but the errors eps always add to the bound.
    if (verdict.late_eps > 0)
        verdict.noise_floor = fmax(verdict.late_eps, late_mean(records, COLUMN_BOUND_MEASURED));
    verdict.late_error = late_mean(records, COLUMN_LHS_LAGRANGIAN);
    verdict.looks_biased =
        records_row(records, records->count - 1)[COLUMN_BIAS_SCORE] > BIAS_THRESHOLD;
    verdict.ledger_x =
        records->has_ledger ? records_total(records, records_ledger_column(records)) : NAN;
    for (int64_t rank = 0; rank < records->ranks; rank++) {
        double total = records_total(records, COLUMN_COUNT + rank);
        if (total > verdict.worst_rank_eps) {
            verdict.worst_rank = rank;
            verdict.worst_rank_eps = total;
        }
    }
    return verdict;
}

const ClaimResult *verdict_on(const Verdict *verdict, Column bound) {
    for (int i = 0; i < CLAIM_COUNT; i++)
        if (VERDICT_CLAIMS[i].bound == bound)
            return &verdict->claims[i];
    return NULL;
}
