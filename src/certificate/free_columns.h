// A dual point bounds the optimum only if its correlations r with the free columns are exactly
// zero, which no vector of doubles achieves. What is left would count at the optimum's
// coefficients, which are unknown and can be huge. So it is proved that an exactly feasible point
// lies close by.
//
// Give row i a room: |t_i| where zero is an edge of its box, otherwise one value that the box holds
// on both sides. With A = diag(weight * room) X, the least a with A'a = r has |a|^2 = r'(A'A)^-1 r.
// If |a| <= 1, then  (t - room * a) / (1 + |a|)  lies in the boxes and has no correlation.
//
// Where a box varies with its target, or has one edge, each row has a room of its own, which its
// box holds on both sides of t_i. Then  t - room * a  is feasible, and by convexity its slack
// exceeds that of t by at most |a| times the slack at t + room and t - room.
#ifndef VADMM_CERTIFICATE_FREE_COLUMNS_H
#define VADMM_CERTIFICATE_FREE_COLUMNS_H

#include "certificate/marks.h"
#include "problem/problem.h"

// The proof factors a square matrix of the free columns.
enum { MOST_FREE_COLUMNS = 8192 };

typedef struct {
    const bool *vanishes; // for each coordinate
    const double *dual;
    double dual_square;
    const double *correlation, *error; // X' W dual, and bounds on its error but for its last bit
    // The same before it was rounded, or NULL. It is needed for columns that are nearly dependent.
    const DoubleDouble *precise;
    const double *room; // from free_columns_find_rooms, or NULL
    double harmless;    // a share that is not worth lowering
} Infeasibility;

// Both are INFINITY where nothing is proved.
typedef struct {
    double share; // bounds |a|; 0 where the boxes have no edges, and the point need not shrink
    double size;  // bounds the root mean square of room * a
    const double *room; // where the rows have their own. The point does not shrink then, though
                        // `share` is set
} Correction;

bool free_columns_need_rooms(const Problem *problem);
// Not collective. `position` is as for problem_block.
void free_columns_find_rooms(const Problem *problem, const double *position, const double *dual,
                             double dual_square, double *room);

// Collective. Replaces the marks of all coordinates.
vadmm_status free_columns_bound(const Problem *problem, const Infeasibility *infeasibility,
                                Correction *correction, ColumnMarks *marks, Error *error);

#endif
