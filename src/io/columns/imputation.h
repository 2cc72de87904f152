// Fills missing numbers with their column's mean, and gives missing categories their own level.
#ifndef VADMM_IO_COLUMNS_IMPUTATION_H
#define VADMM_IO_COLUMNS_IMPUTATION_H

#include "io/reader/reader.h"

// Collective. The mean of each feature's slot, unweighted, with the same bits on any number of
// ranks. It is 0 for a categorical column, and for one without values.
vadmm_status imputation_learn(Reader *reader, const double **means);

// Collective. Lists the missing numbers in the block, before they are filled. This and the next
// need a block of doubles.
vadmm_status imputation_list(Reader *reader);

// A missing category sets no indicator if its column has no level for it.
void imputation_apply(Block *block, const double *means);

#endif
