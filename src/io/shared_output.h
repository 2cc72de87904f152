// An output file that all ranks add to, in rank order. Where every rank can open it they write side
// by side; otherwise, as for a pipe, the root writes for them. The calls are collective.
#ifndef VADMM_IO_SHARED_OUTPUT_H
#define VADMM_IO_SHARED_OUTPUT_H

#include "base/team.h"
#include "io/output_file.h"

// Starts as {0}.
typedef struct {
    Team *team;
    OutputFile file; // on the other ranks, a view of the root's temporary file
    bool parallel;
    int64_t size;
} SharedOutput;

vadmm_status shared_output_open(Team *team, const char *path, SharedOutput *output, Error *error);

// Appends each rank's buffer and empties it.
vadmm_status shared_output_drain(SharedOutput *output, Archive *buffer, Error *error);

vadmm_status shared_output_commit(SharedOutput *output, Error *error);

// Not collective. Accepts a zeroed or committed output.
void shared_output_discard(SharedOutput *output);

// Open, drain and commit.
vadmm_status shared_output_save(Team *team, const char *path, Archive *buffer, Error *error);

#endif
