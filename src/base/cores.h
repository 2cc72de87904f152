// How many threads a rank should use.
#ifndef VADMM_BASE_CORES_H
#define VADMM_BASE_CORES_H

#include "base/team.h"

// Collective. This rank's share of its node's physical cores, within its binding, its control
// group's quota and what SLURM granted. Ranks that do not work leave theirs to the others.
int cores_share(Team *team, bool works);

// The share, unless OMP_NUM_THREADS or OPENBLAS_NUM_THREADS gives a count. It is at most OpenMP's
// own count, which the caller may have lowered.
int cores_default_threads(int share);

// The parts of cores_share that read Linux's files, which lie under `root`.
// The processors' worth of time that the control groups allow; infinity without a quota.
double cores_quota(const char *root);
// The lowest-numbered processor of the same physical core.
int cores_first_sibling(const char *root, int processor);

#endif
