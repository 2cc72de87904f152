// Coordinate ascent on the dual of the x-step, one row at a time (Hsieh,
// Chang, Lin, Keerthi and Sundararajan 2008). With a slope t_i for each row,
//
//     x = anchor - metric^-1 (slope + X' W t)
//
// and the duality gap bounds eps. A row whose slope stays at its bound costs one product.
#ifndef VADMM_STEPS_X_DUAL_ASCENT_H
#define VADMM_STEPS_X_DUAL_ASCENT_H

#include "admm/subproblem.h"
#include "linalg/cholesky.h"
#include "problem/problem.h"
#include "steps/x/row_schedule.h"

typedef struct {
    const Problem *problem;
    int64_t size;
    const Cholesky *metric;
    double *dual; // the slopes
    double *eta;  // where not NULL, receives the predictions at which the gap is taken

    double *x;           // of the design's size
    double *correlation; // X' W t, as of the last gap
    double slack;
    double *inverse; // of a dense metric's values
    bool inverse_is_valid;
    // A sparse row of X is a common base plus its own entries. The moves of x along the inverse
    // metric times that base are added up in `lazy`, so that a row costs no more than its entries.
    double *base_move; // that direction, unless there is a table
    double base_energy, base_product, lazy;
    int32_t *all_columns;
    double *entries, *move;
    // For sparse rows in a diagonal metric, valid with the inverse.
    // The table has x in the matrix's units and, unless it is common to all, the column's inverse
    // metric beside it, so that an entry costs one miss of the cache.
    double *table, common_inverse;
    int64_t width; // values for each column
    struct AscentRow *rows;
    RowSchedule schedule; // the caller may give it memory
} DualAscent;

// The caller fills the first five fields.
void dual_ascent_allocate(DualAscent *ascent, Arena *arena);

// Call after writing the slopes.
void dual_ascent_correlate(DualAscent *ascent);

// Sets x from the slopes.
bool dual_ascent_start(DualAscent *ascent, const Subproblem *subproblem);

// Visits each row once, unless it is stopped, in an order that depends on the iteration and the
// epoch alone. Returns how many slopes moved.
int64_t dual_ascent_epoch(DualAscent *ascent, const Subproblem *subproblem, int64_t epoch);

// The same for one of several parts of the rows. Between the opening and the closing, the state of
// sparse rows in a diagonal metric is not x but the table, `lazy` and `base_product`.
void dual_ascent_open(DualAscent *ascent);
void dual_ascent_close(DualAscent *ascent);
int64_t dual_ascent_visit(DualAscent *ascent, const Subproblem *subproblem, int64_t epoch,
                          int64_t part, int64_t parts);

// Renews the schedule's distances of the resting rows from the predictions of x.
void dual_ascent_review(const DualAscent *ascent, const double *eta);

double dual_ascent_gap(DualAscent *ascent, const Subproblem *subproblem);

#endif
