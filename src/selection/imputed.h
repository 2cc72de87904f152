// The values that a fold imputes: as in the reader, the plain mean of the values that are there.
#ifndef VADMM_SELECTION_IMPUTED_H
#define VADMM_SELECTION_IMPUTED_H

#include "base/team.h"
#include "problem/rows.h"

// Collective. Learns from the rows of positive weight. A column gets NaN if it has no imputed
// cell, or no other.
vadmm_status imputed_means(Team *team, const Rows *rows, const double *weight, double *means,
                           Error *error);

#endif
