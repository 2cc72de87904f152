#include "problem/outliers.h"

#include "base/vector.h"

// Ordinary residuals end within a few times their median. At this multiple, one outlier in a
// hundred rows at most doubles the objective.
static const double OUTLYING = 128;
// Cutting costs the solver a pass in each round, and pays from this ratio of the objectives on.
static const double INFLATED = 8;
// Residuals under this share of the target's deviation are zeros as far as a solver can tell.
static const double NEGLIGIBLE = 1e-7;

enum { DIGIT_BITS = 11, BINS = 1 << DIGIT_BITS, MANTISSA_BITS = 52 };

static uint64_t to_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

// Reads the bin that holds the item of this rank, counted from 0, and leaves its rank in there.
static uint64_t find_bin(const int64_t bins[BINS], int64_t *rank) {
    uint64_t bin = 0;
    for (; bin < BINS - 1 && *rank >= bins[bin]; bin++)
        *rank -= bins[bin];
    return bin;
}

// Radix selection, on keys that are ordered as the values are.
static double median(const Problem *problem, const double *values) {
    const uint64_t sign = UINT64_C(1) << 63;
    int64_t rank = (int64_t)problem->total_rows / 2;
    uint64_t found = 0;
    uint64_t known = 0;
    for (int left = 64; left > 0; left -= DIGIT_BITS) {
        int shift = left > DIGIT_BITS ? left - DIGIT_BITS : 0;
        int64_t bins[BINS] = {0};
        for (int64_t i = 0; i < problem_rows(problem); i++) {
            uint64_t bits = to_bits(values[i]);
            uint64_t key = bits & sign ? ~bits : bits | sign;
            if ((key & known) == found && problem->weight[i] > 0)
                bins[key >> shift & (BINS - 1)]++;
        }
        team_sum_counts(problem->team, bins, BINS);
        found |= find_bin(bins, &rank) << shift;
        known = UINT64_MAX << shift;
    }
    found = found & sign ? found & ~sign : ~found;
    double value;
    memcpy(&value, &found, sizeof value);
    return value;
}

// A power of two just above that share of the distances from `level` that exceed `least`.
static double distance_quantile(const Problem *problem, const double *values, double level,
                                double least, double share) {
    int64_t bins[BINS] = {0};
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        double distance = fabs(values[i] - level);
        if (distance > least && problem->weight[i] > 0)
            bins[to_bits(distance) >> MANTISSA_BITS]++;
    }
    team_sum_counts(problem->team, bins, BINS);
    int64_t total = 0;
    for (int bin = 0; bin < BINS; bin++)
        total += bins[bin];
    int64_t rank = (int64_t)(share * (double)(total - 1));
    return total > 0 ? ldexp(1, (int)find_bin(bins, &rank) - 1022) : 0;
}

RobustScale outliers_robust_scale(const Problem *problem, const double *values, bool intercept) {
    double level = intercept ? median(problem, values) : 0;
    return (RobustScale){level, distance_quantile(problem, values, level, 0, 0.5)};
}

// Heavy rows do harm only while they are too few to settle the model by themselves. Weights that
// decay steadily, as with age, are not of that kind.
double outliers_weight_cap(const Problem *problem) {
    if (isinf(problem_slope_range(problem)) ||
        problem->largest_weight <= OUTLYING * problem->least_weight)
        return INFINITY;
    double few = fmin(2 * (double)problem->design.size + 10, 200);
    double share = 1 - fmin(0.25, few / problem->total_rows);
    return OUTLYING * distance_quantile(problem, problem->weight, 0, 0, share);
}

// A Huber loss is cut only where it is linear.
static double choose_clip(const Problem *problem, const double *residual) {
    if (!problem_has_linear_tails(problem) || problem->typical_deviation == 0)
        return INFINITY;
    double deviation = problem->typical_deviation;
    double typical = distance_quantile(problem, residual, 0, NEGLIGIBLE * deviation, 0.5);
    DualBox box = problem->loss.type->box(&problem->loss, 1);
    return OUTLYING * (typical > 0 ? fmin(typical, deviation) : deviation) +
           2 * box.softness * (box.upper - box.lower);
}

Winsorised outliers_winsorise(const Problem *problem, const double *position, double loss,
                              double penalty) {
    Winsorised whole = {INFINITY, loss, loss};
    double bound = choose_clip(problem, position);
    if (isinf(bound) && !(problem->weight_cap < problem->largest_weight))
        return whole;
    double sums[2] = {0};
    for (int64_t first = 0; first < problem_rows(problem); first += DESIGN_BLOCK_LIMIT) {
        double cut[DESIGN_BLOCK_LIMIT];
        double capped[DESIGN_BLOCK_LIMIT];
        double slope[DESIGN_BLOCK_LIMIT];
        LossRows rows = problem_block(problem, first, DESIGN_BLOCK_LIMIT, position, bound, cut);
        sums[0] += loss_evaluate(&problem->loss, &rows, slope, NULL);
        for (int64_t i = 0; i < rows.count; i++)
            capped[i] = clamp(rows.weight[i], 0, problem->weight_cap);
        rows.weight = capped;
        sums[1] += loss_evaluate(&problem->loss, &rows, slope, NULL);
    }
    team_sum(problem->team, sums, 2);
    if (!(loss + penalty > INFLATED * (sums[1] + penalty)))
        return whole;
    return sums[0] < loss / 2 ? (Winsorised){bound, sums[0], sums[1]}
                              : (Winsorised){INFINITY, loss, sums[1]};
}

vadmm_status outliers_cut_targets(Problem *problem, const double *z, double clip, Arena *arena,
                                  Error *error) {
    double *target = ARENA_NEW(arena, double, problem_rows(problem));
    TRY(team_check_memory(problem->team, arena, error));
    design_predict(&problem->design, z, target);
    for (int64_t i = 0; i < problem_rows(problem); i++)
        target[i] = clamp(problem->target[i], target[i] - clip, target[i] + clip);
    problem->target = target;
    return VADMM_OK;
}

bool outliers_were_reached(const Problem *cut, const double *uncut, const double *eta,
                           double clip) {
    bool reached = false;
    for (int64_t i = 0; i < problem_rows(cut); i++) {
        double ahead =
            uncut[i] > cut->target[i] ? cut->target[i] - eta[i] : eta[i] - cut->target[i];
        reached |= cut->weight[i] > 0 && uncut[i] != cut->target[i] && ahead < clip / 2;
    }
    return team_any(cut->team, reached);
}
