// Tests for classes that the free columns separate (Albert and Anderson 1984). A direction v with
// target_i x_i'v >= 0 in every row, and > 0 in some, lowers the logistic loss for ever. Every
// function is collective.
#ifndef VADMM_CERTIFICATE_SEPARATION_H
#define VADMM_CERTIFICATE_SEPARATION_H

#include "certificate/free_system.h"

// Complete separation, with > 0 in every row: whether the free coefficients of z, with any
// intercept, achieve it. If so, marks as few of their columns as it finds to be enough.
vadmm_status separation_is_complete(const Problem *problem, const double *z, ColumnMarks *marks,
                                    bool *complete, Error *error);

// Quasi-complete separation. A feasible dual point is orthogonal to X v, so such a v vanishes in
// every row that has a dual (Stiemke's lemma). That leaves few directions and few rows to search.
typedef struct {
    const FreeSystem *system;
    int64_t *rows, count; // this rank's that have weight and no dual
    int64_t length;       // those, and two constraints on the sign of each coefficient
    int64_t stored, room; // directions
    double *directions;   // room x size
    double *margins;      // room x length
    bool *settled;        // rows that some direction has separated
    double *scratch;
} Separation;

vadmm_status separation_open(Separation *separation, const FreeSystem *system,
                             int64_t most_directions, Arena *arena, Error *error);
// A direction that vanishes in all rows with a dual, and its value in each row, with exact zeros.
void separation_add(Separation *separation, const double *direction, const double *image);
// Marks the columns of every separating combination of the directions.
void separation_finish(Separation *separation);

#endif
