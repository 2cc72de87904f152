// A line search on a convex function that reads only its derivatives, because values stop telling
// points apart long before slopes do. It brackets the derivative's zero and closes in by Newton,
// secant and bisection steps in turn (Nocedal and Wright, "Numerical Optimization", section 3.5).
#ifndef VADMM_LINALG_LINE_SEARCH_H
#define VADMM_LINALG_LINE_SEARCH_H

typedef struct {
    // The derivative at a length. It may set `curvature`, which arrives as 0, to the second one.
    double (*slope)(void *context, double length, double *curvature);
    void *context;
    // A length is accepted when its slope is from -short_share to long_share times `fall`,
    // or is `longest` with a slope below that range.
    double short_share, long_share, longest;
} LineSearch;

// `fall` is minus the slope at 0, and the first length tried is 1. Returns an accepted length, or
// else the longest at which the slope was negative, or 0. A positive result was the last one tried.
double line_search(const LineSearch *search, double fall);

#endif
