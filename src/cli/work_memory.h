// What a command needs beside its data, so that a problem too large is refused before it is read.
#ifndef VADMM_CLI_WORK_MEMORY_H
#define VADMM_CLI_WORK_MEMORY_H

#include "cli/command.h"

WorkMemory work_memory(const Run *run);

#endif
