// The one table of options. The parser, --help, the man page, bash completion, the library's
// options by name, the settings in a model file and a checkpoint's fingerprint all come from it.
// Its rows are in options/*.def.
#ifndef VADMM_API_OPTION_TABLE_H
#define VADMM_API_OPTION_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "vadmm/options.h"

// What takes options: a command, with the library call of the same name.
typedef enum {
    FOR_FIT = 1 << 0,
    FOR_PATH = 1 << 1,
    FOR_PREDICT = 1 << 2,
    FOR_VERIFY = 1 << 3,
    FOR_EXPERIMENT = 1 << 4,
    FOR_REPORT = 1 << 5,
    FOR_GENERATE = 1 << 6,
    FOR_SOLVE = 1 << 7, // the library's general problem
    FOR_FITS = FOR_FIT | FOR_PATH,
    FOR_MODELS = FOR_FITS | FOR_VERIFY,
    FOR_READERS = FOR_MODELS | FOR_PREDICT,
    FOR_COMMANDS = FOR_READERS | FOR_EXPERIMENT | FOR_REPORT | FOR_GENERATE,
} Use;

typedef enum {
#define OPTION(id, ...) OPT_##id,
#include "api/options/all.def"
#undef OPTION
    OPTION_COUNT
} OptionId;

typedef enum {
    OPTION_SWITCH,
    OPTION_NUMBER,
    OPTION_INTEGER,
    OPTION_CHOICE,
    OPTION_TEXT,
    OPTION_NAMES,  // comma-separated; a repeated flag adds to them
    OPTION_LIST,   // values for columns or lambdas; the program also takes a file of them
    OPTION_INPUTS, // a file to read; the flag may be repeated
    OPTION_OUTPUT, // a file to write, which the program checks before it starts work
} OptionType;

// The conditions that take more than another option's choice; options_check.c evaluates them.
typedef enum {
    ALWAYS,
    IF_IS_PENALISED,
    IF_LAMBDA_FITS_PENALTY,
    IF_FOLLOWS_PATH,
    IF_MAKES_GRID,
    IF_SELECTS,
    IF_DRAWS_AT_RANDOM,
    IF_STOPS_ON_RESIDUALS,
    IF_RUNS_A_FIT,
    IF_TRUNCATES,
    IF_GENERATES_DENSE,
    IF_HAS_CHECKPOINT,
} ConditionTest;

// When an option has an effect; elsewhere it is refused. {0} is always. Either `option` is one of
// the choices in `values` ("mcp|scad"), or `test` decides and `text` completes "applies only ...".
typedef struct {
    OptionId option;
    const char *values;
    ConditionTest test;
    const char *text;
} Condition;

typedef struct {
    const char *name;
    char letter; // of a short flag, or 0
    OptionType type;
    const char *value;   // its placeholder in the help
    const char *range;   // of a number, as an interval: "(0, 1]", "[1, inf)"; NULL for finite
    const char *choices; // "gap|residuals", in the order of the enumeration that they stand for
    const char *(*choice_at)(int64_t index); // instead of `choices`; NULL past the end
    const char *fallback;                    // the default, as a user would write it, or NULL
    unsigned uses;                           // the Use bits that take it
    bool program_only;                       // the library refuses it
    bool may_be_empty;                       // takes "" as a value
    bool resumable;                          // may differ when a checkpoint is resumed
    Condition needs;
    const char *section; // the heading in the help that starts at this row, or NULL
    const char *help;
} Option;

const Option *option_at(OptionId id);

// OPTION_COUNT for an unknown name. An underscore stands for a dash.
OptionId option_named(const char *name);

// The option of these uses whose name is most like `name`, or NULL if none is near.
const char *option_nearest(const char *name, unsigned uses);

// "fit", "path" and so on.
const char *use_name(Use use);

enum { OPTION_TEXT_SIZE = 512 };
typedef struct {
    char text[OPTION_TEXT_SIZE];
} OptionText;

// A choice by its position; empty past the end.
OptionText option_choice_name(const Option *option, int64_t index);
// All the choices, with this between them.
OptionText option_choice_names(const Option *option, const char *separator);
// "above 0 and at most 1"; empty without a range.
OptionText option_range_text(const Option *option);
bool option_in_range(const Option *option, double value);
// "with --loss quantile"; empty without a condition.
OptionText option_condition_text(const Option *option);
// The help with the choices, range, default and condition.
OptionText option_full_help(const Option *option);

#endif
