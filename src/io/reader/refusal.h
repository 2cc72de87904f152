// What becomes of the problems of a read: one refusal, or under --auto the options of another try.
// Nothing here is collective.
#ifndef VADMM_IO_READER_REFUSAL_H
#define VADMM_IO_READER_REFUSAL_H

#include "io/reader/problems.h"

// Records the first problem as the error, and writes the others and the flags to
// `options->refusal`.
vadmm_status refusal_write(Problems *problems, const ReadOptions *options, Error *error);

// Whether the flags settle every problem, and overrule none that the user gave.
bool refusal_is_avoidable(const Problems *problems, const ReadOptions *options);

// Changes the options as the flags would. Their texts, and a note for each problem, go to the
// arena.
void refusal_avoid(Problems *problems, ReadOptions *options, Arena *arena, Archive *notes);

#endif
