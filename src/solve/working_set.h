// Chooses the columns that a round works on, when there are too many to work on all.
#ifndef VADMM_SOLVE_WORKING_SET_H
#define VADMM_SOLVE_WORKING_SET_H

#include "problem/problem.h"

typedef struct {
    bool *member;  // for each column
    double *score; // scratch, like the next
    double *candidates;
    int64_t support;   // after working_set_review: nonzero coefficients,
    int64_t violators; // and columns outside the set that should not be zero
} WorkingSet;

bool working_sets_pay(const Problem *problem);

void working_set_allocate(WorkingSet *set, const Problem *problem, Arena *arena);

void working_set_review(WorkingSet *set, const Problem *problem, const double *z,
                        const double *gradient);

// After a review: the most columns that may enter at once.
int64_t working_set_room(const WorkingSet *set, const Problem *problem);

// After a review: the support, the free columns, and the columns that are pulled hardest. With
// `keep`, no member leaves, which ends any cycling.
void working_set_renew(WorkingSet *set, const Problem *problem, const double *z, bool keep);

// Lists the members and returns their number.
int64_t working_set_list(const WorkingSet *set, const Problem *problem, int64_t *columns);

// Makes the set the nonzero columns, with the rest of their groups, and lists it likewise.
int64_t working_set_of_support(WorkingSet *set, const Problem *problem, const double *z,
                               int64_t *columns);

#endif
