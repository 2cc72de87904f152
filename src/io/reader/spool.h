// Copies standard input and pipes to temporary files, in which ranks can seek. The root reads them,
// and each node keeps a copy, so no shared file system is needed.
#ifndef VADMM_IO_READER_SPOOL_H
#define VADMM_IO_READER_SPOOL_H

#include "base/team.h"
#include "io/read_options.h"

// Starts as {0}. The files have no names, so they vanish however the process ends.
typedef struct {
    Arena arena;
    int64_t count;      // the data files, then the target files
    int *descriptors;   // -1 for a file that needs no copy
    const char **paths; // by which the copies open; NULL for none
} Spool;

// Collective. Close the spool also after a failure.
vadmm_status spool_open(Team *team, const ReadOptions *options, Spool *spool, Error *error);
void spool_close(Spool *spool);

#endif
