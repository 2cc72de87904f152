// Chooses the columns that a round works on, when there are too many to work on all.
#ifndef VADMM_SOLVE_WORKING_SET_H
#define VADMM_SOLVE_WORKING_SET_H

#include "solve/plan.h"

typedef struct {
    bool *member;  // for each column
    double *score; // scratch, like the next
    double *candidates;
    int64_t support;   // after working_set_review: nonzero coefficients,
    int64_t violators; // and columns outside the set that should not be zero
} WorkingSet;

void working_set_allocate(WorkingSet *set, const Problem *problem, Arena *arena);

void working_set_review(WorkingSet *set, const Problem *problem, const double *z,
                        const double *gradient);

// After a review: the support, the free columns, and the columns that are furthest from optimal.
void working_set_renew(WorkingSet *set, const Problem *problem, const double *z,
                       const WorkingSetPlan *plan);

int64_t working_set_count(const WorkingSet *set, const Problem *problem);

// Lists the members and returns their number.
int64_t working_set_list(const WorkingSet *set, const Problem *problem, int64_t *columns);

// Makes the set the nonzero columns, with the rest of their groups, and lists it likewise.
int64_t working_set_of_support(WorkingSet *set, const Problem *problem, const double *z,
                               int64_t *columns);

#endif
