// Fits the process to the machine and the launcher that it was started by.
#ifndef VADMM_CLI_LAUNCH_H
#define VADMM_CLI_LAUNCH_H

#include "base/team.h"

// Before all else. Under a limit on the address space it may start the program again.
void launch_without_blas_threads(char **argv);

// Before MPI_Init. Where the whole job is on this host, spares Open MPI its search for networks.
void launch_prepare(void);

// Has the allocator keep a few megabytes of freed memory.
void launch_keep_freed_memory(void);

// Fails if a launcher started several tasks and MPI sees only this one. The first task alone has a
// message.
vadmm_status launch_check(const Team *team, Error *error);

#endif
