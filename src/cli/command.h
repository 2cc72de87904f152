// The commands of the program, and what one is given to run with.
#ifndef VADMM_CLI_COMMAND_H
#define VADMM_CLI_COMMAND_H

#include "api/account.h"
#include "api/context.h"
#include "api/options.h"

enum {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
    EXIT_UNFINISHED = 3,
    EXIT_CHECKPOINTED = 75
};

typedef struct Command Command;

// One run of the program. All but `arena` is the same on every rank.
typedef struct {
    const Command *command;
    vadmm_context *context;
    Team *team;   // the context's
    Error *error; // the context's
    vadmm_options *options;
    TextList arguments; // the words after the command that are not options
    Arena arena;        // freed at the end
    DataSource source;  // once the data is read
    Archive refusal;    // lines to print after the message of a failure
    int exit_code;      // when the command returns VADMM_OK
} Run;

struct Command {
    const char *name;
    Use use;
    const char *arguments; // as in the usage line
    int64_t least_arguments, most_arguments;
    bool writes_folder; // its --output is a folder, and its arguments are not files
    const char *summary;
    const char *examples; // command lines, each ending in a newline
    // Called on every rank, once the options are checked and the outputs are known to be writable
    // and apart from the inputs. It may return a failure of one rank alone if no collective
    // follows: main agrees on it, prints it once and sets the exit code.
    vadmm_status (*run)(Run *run);
};

// NULL past the end, or for an unknown name.
const Command *command_at(int64_t index);
const Command *command_named(const char *name);

#endif
