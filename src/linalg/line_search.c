#include "linalg/line_search.h"

#include <math.h>
#include <stdbool.h>

enum { MOST_PROBES = 60 };

typedef struct {
    double length, slope;
} End;

// A direction can be orders of magnitude too long, so a wide bracket is cut by ratios.
static double bisect(End low, End high) {
    if (low.length == 0)
        return high.length / 16;
    return high.length > 4 * low.length ? sqrt(low.length * high.length)
                                        : (low.length + high.length) / 2;
}

static bool is_inside(double length, End low, End high) {
    return length > low.length && length < high.length;
}

static double next_length(int probe, End low, End high, double newton) {
    if (isinf(high.length))
        return 2 * low.length;
    double secant = low.length + (high.length - low.length) * low.slope / (low.slope - high.slope);
    double guess = probe % 3 == 0 && isfinite(newton) ? newton : secant;
    return probe % 3 < 2 && is_inside(guess, low, high) ? guess : bisect(low, high);
}

double line_search(const LineSearch *search, double fall) {
    End low = {0, -fall};
    End high = {INFINITY, 0};
    double length = 1;
    for (int probe = 0; probe < MOST_PROBES; probe++) {
        double curvature = 0;
        double slope = search->slope(search->context, length, &curvature);
        if (slope <= search->long_share * fall &&
            (slope >= -search->short_share * fall || length >= search->longest))
            return length;
        *(slope < 0 ? &low : &high) = (End){length, slope};
        if (high.length - low.length <= 1e-12 * low.length)
            break;
        length = next_length(probe, low, high, length - slope / curvature);
    }
    if (low.length > 0)
        search->slope(search->context, low.length, &(double){0});
    return low.length;
}
