// Files that appear whole or not at all: written under a temporary name, synced, then renamed.
// Standard output ("-" or /dev/stdout), devices and pipes are written directly. A symbolic link is
// followed, and a file that is replaced keeps its permissions. Nothing here is collective.
#ifndef VADMM_IO_OUTPUT_FILE_H
#define VADMM_IO_OUTPUT_FILE_H

#include <limits.h>
#include <stdio.h>

#include "base/archive.h"
#include "io/dataset.h"

// Starts as {0}.
typedef struct {
    FILE *stream;             // may be written directly; output_commit notices a failure
    const char *path;         // borrowed, for messages
    char target[PATH_MAX];    // the path, past any links
    char temporary[PATH_MAX]; // empty when written directly
    int failure;              // the errno of the first write that failed
} OutputFile;

vadmm_status output_open(const char *path, OutputFile *file, Error *error);
void output_write(OutputFile *file, const void *bytes, int64_t size);

// Writes a text buffer and empties it.
void output_drain(OutputFile *file, Archive *buffer);

// Reports the first write that failed.
vadmm_status output_status(const OutputFile *file, Error *error);

#define OUTPUT_KEPT_AS "was saved as" // in the message that names a copy

// Closes the file, also on failure, which leaves whatever the path held before. The exception is a
// path that cannot be renamed onto: it is overwritten, and if that fails the message names a copy.
vadmm_status output_commit(OutputFile *file, Error *error);

// Closes the file and leaves the path as it was. Accepts a zeroed or committed one.
void output_discard(OutputFile *file);

// Open, drain and commit.
vadmm_status output_save(const char *path, Archive *buffer, Error *error);

// Fails if output_open would, and leaves nothing behind.
vadmm_status output_probe(const char *path, Error *error);

// Fails if an output is the same file as an input or another output, under whatever name.
vadmm_status output_check_distinct(TextList outputs, TextList inputs, Error *error);

// Whether what is written to this path goes to standard output. Accepts NULL.
bool output_is_standard(const char *path);

// Whether the path is a device, a pipe or an open descriptor, which cannot be renamed into.
bool output_is_direct(const char *path);

// Follows the links of the last component, also to a file that does not exist yet. False, with
// errno, for a loop or a name that is too long.
bool output_resolve(const char *path, char target[PATH_MAX]);

// Writes the folder of a path, and returns its last component.
const char *output_split(const char *path, char folder[PATH_MAX]);

#endif
