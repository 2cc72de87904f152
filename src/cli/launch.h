// Fits the process to the machine that it was started on.
#ifndef VADMM_CLI_LAUNCH_H
#define VADMM_CLI_LAUNCH_H

// Before MPI_Init. Where the whole job is on this host, spares Open MPI its search for networks.
void launch_prepare(void);

#endif
