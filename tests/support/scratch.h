// A file name that all ranks of a test share.
#ifndef VADMM_TESTS_SCRATCH_H
#define VADMM_TESTS_SCRATCH_H

typedef struct {
    char folder[64], path[128];
} ScratchFile;

// Collective. The folder is new, and the file does not exist yet.
ScratchFile scratch_file(void);

// Collective. Fails the test if anything but the file was left in the folder.
void scratch_file_remove(const ScratchFile *scratch);

#endif
