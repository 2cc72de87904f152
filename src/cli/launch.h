// Fits the process to the machine that it was started on.
#ifndef VADMM_CLI_LAUNCH_H
#define VADMM_CLI_LAUNCH_H

#include "base/team.h"

// Before MPI_Init. Where the whole job is on this host, spares Open MPI its search for networks.
void launch_prepare(void);

// Collective. Gives OpenBLAS this rank's share of the cores that it may run on, unless the user has
// set a thread count. Returns the number of threads.
int launch_share_cores(Team *team, bool dedicated_root);

#endif
