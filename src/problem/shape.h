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

// What a rank adds to a shape.
typedef struct {
    double sums[2], largest[3];
} ShapeTerms;

static inline ShapeTerms shape_terms(const Design *design) {
    double rows = (double)design->matrix.rows;
    double entries = (double)matrix_entries(&design->matrix);
    return (ShapeTerms){{rows, entries}, {rows, entries, gram_cost(design)}};
}

static inline ProblemShape shape_from_totals(const Team *team, const Design *design,
                                             const ShapeTerms *totals) {
    const double entries_per_second = 1e9;
    return (ProblemShape){design->size,
                          totals->sums[0],
                          matrix_is_sparse(&design->matrix),
                          false,
                          totals->largest[0],
                          totals->largest[1],
                          totals->largest[2],
                          .entries = totals->sums[1],
                          .wait = team->latency * entries_per_second};
}

// Collective.
static inline ProblemShape shape_measure(Team *team, const Design *design) {
    ShapeTerms terms = shape_terms(design);
    TEAM_REDUCE(team, {TEAM_SUM, terms.sums, 2}, {TEAM_MAX, terms.largest, 3});
    return shape_from_totals(team, design, &terms);
}

#endif
