// Dense rows that are mostly zeros are solved from a sparse copy.
#ifndef VADMM_PROBLEM_SPARSE_COPY_H
#define VADMM_PROBLEM_SPARSE_COPY_H

#include "base/team.h"
#include "problem/rows.h"

// Collective. On all ranks or on none, points the features and the imputed cells at a copy in the
// arena. The copy takes at most a quarter of the memory of the dense rows. It only saves time, so
// without the memory for it the rows stay as they are, and the arena is emptied.
void sparse_copy_if_faster(Team *team, Rows *rows, Arena *arena);

#endif
