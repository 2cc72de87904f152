// Proves how far a point is from the optimum. With a dual point t inside the loss's boxes and
// g = X' W t, weak duality gives
//
//     objective - optimum <= sum w (loss + loss* - t eta)  +  penalty(z) + penalty*(-g) + g'z
//
// provided that g vanishes on the free coordinates. Both terms are sums of parts that are never
// negative, so a small gap is not lost in the difference of two large values.
#ifndef VADMM_CERTIFICATE_CERTIFICATE_H
#define VADMM_CERTIFICATE_CERTIFICATE_H

#include "certificate/marks.h"
#include "problem/outliers.h"

typedef struct {
    double loss, objective, gap;
    // The same with outliers cut, against an objective that they cannot inflate. Usually the same.
    Winsorised winsorised;
    double robust_objective, robust_gap;
    double floor; // the loss that rounding explains if every row is fitted to rounding, else 0
    bool proved;  // otherwise the gaps leave rounding out, being too large to be worth a proof
} Certificate;

// gap <= tolerance * objective + floor, for both gaps. A NaN fails.
static inline bool certificate_meets(const Certificate *certificate, double tolerance,
                                     double floor) {
    return certificate->gap <= tolerance * certificate->objective + floor &&
           certificate->robust_gap <= tolerance * certificate->robust_objective + floor &&
           isfinite(certificate->objective);
}

typedef struct {
    const double *z;
    const double *guess; // a dual point inside the boxes, for this rank's rows
    const double *eta;   // X z for those rows, or NULL
    double tolerance;    // a gap within it is always proved
    bool must_prove;     // and so is any other
    bool may_be_exact;   // the solver has done its best, so the floor is looked for
    bool precise;        // a proof takes double-double arithmetic even where doubles would do
    double *dual;        // receives the feasible point that the gap rests on
    double *gradient;    // receives X' W t before t is scaled into the penalty's domain
    ColumnMarks *marks;  // receives what the proof found out about each coordinate
} Evidence;

// Collective, like the next two. Evaluates everything on the data.
vadmm_status certify(const Problem *problem, const Evidence *evidence, Certificate *certificate,
                     Error *error);

// After certify: also fits the dual point to the penalty's subgradient on the support, for a lambda
// too small for scaling to work. Changes the certificate and the dual only for the better.
vadmm_status certify_on_support(const Problem *problem, const Evidence *evidence,
                                Certificate *certificate, Error *error);

// From the problem's Quadratic alone, charging for its rounding. It uses z and gradient only, and
// gives an infinite gap where it proves nothing, as when a column is free.
vadmm_status certify_from_quadratic(const Problem *problem, const Evidence *evidence,
                                    Certificate *certificate, Error *error);

// The penalty's term of the gap at -gradient, taken `allowance` further from zero and then
// multiplied by `scale`, the largest factor that keeps it finite. `scratch` is as long as z.
double penalty_gap(const Penalty *penalty, const double *z, const double *gradient,
                   double allowance, double *scratch, double *scale);

// How far coordinate j is from its condition if it is free, and otherwise zero.
double free_violation(const Penalty *penalty, int64_t j, double z, double gradient);

#endif
