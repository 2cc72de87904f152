// What a certificate is made from, and what it says.
#ifndef VADMM_CERTIFICATE_EVIDENCE_H
#define VADMM_CERTIFICATE_EVIDENCE_H

#include "certificate/marks.h"
#include "problem/normal_system.h"
#include "problem/outliers.h"

typedef struct {
    double loss, objective, gap;
    // The same with outliers cut, against an objective that they cannot inflate. Usually the same.
    Winsorised winsorised;
    double robust_objective, robust_gap;
    double floor;      // the loss that rounding explains if every row is fitted to rounding, else 0
    bool proved;       // otherwise the gaps leave rounding out, being too large to be worth a proof
    bool from_gram;    // the dual point was never formed; certificate_gram_dual does that
    double dual_error; // bounds the root mean square from the dual point to the feasible one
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
    bool spares_squares; // a proof on the support is tried only under a weak penalty
    NormalChoice *choose_solver; // for the repair of the dual point
    double *dual;                // receives the feasible point that the gap rests on
    double *gradient;            // receives X' W t before t is scaled into the penalty's domain
    ColumnMarks *marks;          // receives what the proof found out about each coordinate
} Evidence;

#endif
