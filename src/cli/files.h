// The files that a command line names. The calls are collective.
#ifndef VADMM_CLI_FILES_H
#define VADMM_CLI_FILES_H

#include "cli/command.h"

// Replaces each list option that names a file by the file's text, and checks that every output can
// be written and is neither an input nor another output.
vadmm_status files_prepare(Run *run);

// Reads data files as the options say, and passes on the reader's notes. `schema` is NULL except to
// predict. The time goes into the context's program hooks.
vadmm_status files_read_data(Run *run, TextList paths, const Schema *schema, bool class_target,
                             Dataset *dataset);

#endif
