// The values of options: what was set, or else the table's default.
#ifndef VADMM_API_OPTIONS_H
#define VADMM_API_OPTIONS_H

#include "api/option_table.h"
#include "base/team.h"
#include "io/dataset.h"

// Replaces the value, which is checked; NULL restores the default. It also takes the options that
// only the program has.
vadmm_status options_put(vadmm_options *options, OptionId id, const char *text, Error *error);

// As a repeated flag does: adds to names and input files, and replaces anything else.
vadmm_status options_add(vadmm_options *options, OptionId id, const char *text, Error *error);

// The readers accept NULL options, as all defaults.
bool option_given(const vadmm_options *options, OptionId id);
// NULL when there is neither a value nor a default.
const char *option_text(const vadmm_options *options, OptionId id);
// Every value of an OPTION_INPUTS.
TextList option_texts(const vadmm_options *options, OptionId id);
// NaN, 0 and -1 when there is neither a value nor a default.
double option_number(const vadmm_options *options, OptionId id);
int64_t option_integer(const vadmm_options *options, OptionId id);
int64_t option_choice(const vadmm_options *options, OptionId id);
// Whether a choice is among these: "mcp|scad".
bool option_is(const vadmm_options *options, OptionId id, const char *values);

// Whether this use takes the option, and its condition holds.
bool option_has_effect(const vadmm_options *options, OptionId id, Use use);

// Refuses the first option that was given and has no effect.
vadmm_status options_check(const vadmm_options *options, Use use, Error *error);

// A "name=value" line for each option that can change the result, limits apart. Lists appear as a
// checksum. NULL when the arena fails.
const char *options_describe(const vadmm_options *options, Use use, Arena *arena);

// Collective: options_check, and that every rank has the same options. It also spreads any failure
// already in `error`.
vadmm_status options_agree(Team *team, const vadmm_options *options, Use use, Error *error);

#endif
