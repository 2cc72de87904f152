// A copy of all ranks' rows on each of them.
#ifndef VADMM_PROBLEM_GATHER_H
#define VADMM_PROBLEM_GATHER_H

#include "base/team.h"
#include "problem/rows.h"

// Collective. The copy holds doubles, and has no imputed cells.
vadmm_status rows_gather(Team *team, const Rows *own, Arena *arena, Rows *all, Error *error);

#endif
