// What the choice of algorithms needs to know about the data.
#ifndef VADMM_PROBLEM_SHAPE_H
#define VADMM_PROBLEM_SHAPE_H

#include "base/team.h"
#include "linalg/gram.h"

// Costs are in units of the time that a pass spends on one entry.
typedef struct {
    int64_t size; // columns and the intercept
    double rows;  // of all ranks
    bool sparse;
    bool has_gram; // a Gram matrix stands in for the rows
    // Each is the largest of any rank.
    double own_rows, own_entries, gram_cost;
    double entries;  // of all ranks
    int64_t lambdas; // of a path, that are solved in a row; 0 for a single fit
    double wait;     // for a collective, where the user has asked to allow for it
} ProblemShape;

// Collective.
static inline ProblemShape shape_measure(Team *team, const Design *design) {
    const double entries_per_second = 1e9;
    const Matrix *matrix = &design->matrix;
    double sums[] = {(double)matrix->rows, (double)matrix_entries(matrix)};
    double largest[] = {sums[0], sums[1], gram_cost(design)};
    TEAM_REDUCE(team, {TEAM_SUM, sums, 2}, {TEAM_MAX, largest, 3});
    return (ProblemShape){design->size,
                          sums[0],
                          matrix_is_sparse(matrix),
                          false,
                          largest[0],
                          largest[1],
                          largest[2],
                          .entries = sums[1],
                          .wait = team->latency * entries_per_second};
}

#endif
