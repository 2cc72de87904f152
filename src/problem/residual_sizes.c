#include "problem/residual_sizes.h"

#include "base/vector.h"

// Bin b holds sizes up to 2^((b + 1) / BINS_PER_OCTAVE + LOWEST_OCTAVE) times the target's spread.
enum { BINS_PER_OCTAVE = 4, LOWEST_OCTAVE = -42, SAMPLE_ROWS = 8192 };

static double reference_size(const Problem *problem) {
    return problem->target_spread > 0 ? problem->target_spread : 1;
}

void residual_count_sizes(const Problem *problem, const double *eta, double bins[RESIDUAL_BINS]) {
    int64_t stride = problem_rows(problem) / SAMPLE_ROWS | 1;
    vector_fill(RESIDUAL_BINS, 0, bins);
    for (int64_t i = 0; i < problem_rows(problem); i += stride) {
        if (problem->weight[i] == 0)
            continue;
        double octave = log2(fabs(eta[i] - problem_kink(problem, i)) / reference_size(problem));
        double place = (octave - LOWEST_OCTAVE) * BINS_PER_OCTAVE;
        bins[place > 0 ? (int)fmin(place, RESIDUAL_BINS - 1) : 0] += (double)stride;
    }
}

double residual_quantile(const Problem *problem, const double bins[RESIDUAL_BINS], double share) {
    double total = 0;
    for (int bin = 0; bin < RESIDUAL_BINS; bin++)
        total += bins[bin];
    int bin = 0;
    for (double below = bins[0]; below < share * total && bin < RESIDUAL_BINS - 1;)
        below += bins[++bin];
    // Exact constants rather than exp2, whose last bit may differ between the nodes of a job.
    static const double upper_edge[BINS_PER_OCTAVE] = {1.19, 1.42, 1.69, 2};
    return ldexp(upper_edge[bin % BINS_PER_OCTAVE] * reference_size(problem),
                 bin / BINS_PER_OCTAVE + LOWEST_OCTAVE);
}
