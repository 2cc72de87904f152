#include "functions/penalty/ksupport_norm.h"

#include <float.h>
#include <stdbool.h>

#include "base/vector.h"

// Both searches below halve a list of candidates around one of them. This choice is as good as a
// random one on sorted or patterned data, and is the same on every run.
static double pick_pivot(int64_t count, const double *candidates) {
    uint64_t mixed = ((uint64_t)count * UINT64_C(0x9e3779b97f4a7c15)) >> 20;
    return candidates[mixed % (uint64_t)count];
}

static int64_t keep_between(int64_t count, double lower, double upper, double *candidates) {
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++) {
        double candidate = candidates[i];
        candidates[kept] = candidate;
        kept += (candidate > lower) & (candidate < upper);
    }
    return kept;
}

// An optimal share is  s |value| - offset,  cut to [0, 1], for one multiplier s. As a ramp between
// its two ends it stays exact at both, however large the offset.
static inline double ramp(double multiplier, double start, double end) {
    return clamp((multiplier - start) / (end - start), 0, 1);
}

VECTORISED static double sum_ramps(int64_t size, double multiplier, const double *start,
                                   const double *end) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < size; i++)
        sum += ramp(multiplier, start[i], end[i]);
    return sum;
}

// Returns how many ramps can rise. The others, of values too small to matter, start at DBL_MAX.
static int64_t place_ramps(int64_t size, const double *values, const double *offset, double *start,
                           double *end) {
    int64_t rising = 0;
    for (int64_t i = 0; i < size; i++) {
        start[i] = offset[i] / fabs(values[i]);
        end[i] = (offset[i] + 1) / fabs(values[i]);
        if (end[i] <= start[i])
            end[i] = nextafter(start[i], INFINITY);
        if (end[i] < DBL_MAX) {
            rising++;
        } else {
            start[i] = DBL_MAX;
            end[i] = INFINITY;
        }
    }
    return rising;
}

void ksupport_shares(int64_t size, const double *values, int64_t k, double *share,
                     double *scratch) {
    double *start = scratch;
    double *end = scratch + size;
    double *candidates = scratch + 2 * size;
    if (place_ramps(size, values, share, start, end) <= k) {
        for (int64_t i = 0; i < size; i++)
            share[i] = size <= k || start[i] < DBL_MAX ? 1 : 0;
        return;
    }
    // Find the neighbouring ends of ramps between which the sum passes k. It is linear there.
    double multiplier[2] = {0, DBL_MAX};
    double sum[2] = {0, (double)size};
    vector_copy(2 * size, scratch, candidates);
    int64_t count = 2 * size;
    while ((count = keep_between(count, multiplier[0], multiplier[1], candidates)) > 0) {
        double pivot = pick_pivot(count, candidates);
        double total = sum_ramps(size, pivot, start, end);
        int side = total > (double)k;
        multiplier[side] = pivot;
        sum[side] = total;
    }
    double fraction = ((double)k - sum[0]) / (sum[1] - sum[0]);
    for (int64_t i = 0; i < size; i++) {
        double below = ramp(multiplier[0], start[i], end[i]);
        share[i] = below + fraction * (ramp(multiplier[1], start[i], end[i]) - below);
    }
}

// NaN if a value is.
static double largest_magnitude(int64_t size, const double *values) {
    double largest = 0;
    for (int64_t i = 0; i < size; i++)
        if (fabs(values[i]) > largest || isnan(values[i]))
            largest = fabs(values[i]);
    return largest;
}

double ksupport_norm(int64_t size, const double *values, int64_t k, double *scratch) {
    double largest = largest_magnitude(size, values);
    if (largest == 0 || !isfinite(largest))
        return largest;
    double *share = scratch;
    vector_fill(size, 0, share);
    ksupport_shares(size, values, k, share, scratch + size);
    double sum = 0;
    for (int64_t i = 0; i < size; i++) {
        double scaled = values[i] / largest;
        sum += scaled * (share[i] > 0 ? scaled / share[i] : scaled);
    }
    return largest * sqrt(sum);
}

// The k-th largest of the candidates, which it overwrites.
static double select_largest(int64_t count, int64_t k, double *candidates) {
    for (;;) {
        double pivot = pick_pivot(count, candidates);
        int64_t above = 0;
        int64_t equal = 0;
        for (int64_t i = 0; i < count; i++) {
            above += candidates[i] > pivot;
            equal += candidates[i] == pivot;
        }
        if (k <= above) {
            count = keep_between(count, pivot, INFINITY, candidates);
        } else if (k > above + equal) {
            count = keep_between(count, -INFINITY, pivot, candidates);
            k -= above + equal;
        } else {
            return pivot;
        }
    }
}

double ksupport_dual_norm(int64_t size, const double *values, int64_t k, double *scratch) {
    double largest = largest_magnitude(size, values);
    if (largest == 0 || !isfinite(largest))
        return largest;
    int64_t wanted = min_count(k, size);
    for (int64_t i = 0; i < size; i++)
        scratch[i] = fabs(values[i]);
    double last = select_largest(size, wanted, scratch);
    double sum = 0;
    for (int64_t i = 0; i < size; i++) {
        if (fabs(values[i]) > last) {
            sum += square(values[i] / largest);
            wanted--;
        }
    }
    return largest * sqrt(sum + (double)wanted * square(last / largest));
}

void ksupport_prox(int64_t size, const double *point, int64_t k, double beta, double *result,
                   double *scratch) {
    double *share = scratch;
    vector_fill(size, 1 / beta, share);
    ksupport_shares(size, point, k, share, scratch + size);
    for (int64_t i = 0; i < size; i++)
        result[i] = point[i] * (share[i] / (share[i] + 1 / beta));
}
