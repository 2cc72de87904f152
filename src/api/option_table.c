#include "api/option_table.h"

#include <string.h>

#include "api/options.h"
#include "base/vector.h"
#include "functions/loss/loss.h"
#include "functions/penalty/penalty.h"

static const char *loss_name_at(int64_t index) {
    return loss_at(index) ? loss_at(index)->name : NULL;
}

static const char *penalty_name_at(int64_t index) {
    return penalty_at(index) ? penalty_name(penalty_at(index)) : NULL;
}

// The conditions that take more than another option's choice.

#define PENALISED "with a penalty other than none"
#define ON_PATH "to a path, or to a penalised fit without --lambda"
#define ON_GRID ON_PATH ", and not with --lambdas"

static bool is_penalised(const vadmm_options *options, Use use) {
    (void)use;
    return !option_is(options, OPT_PENALTY, "none");
}

static bool lambda_fits_penalty(const vadmm_options *options, Use use) {
    return is_penalised(options, use) || option_number(options, OPT_LAMBDA) == 0;
}

static bool follows_path(const vadmm_options *options, Use use) {
    return use == FOR_PATH || (is_penalised(options, use) && !option_given(options, OPT_LAMBDA));
}

static bool makes_grid(const vadmm_options *options, Use use) {
    return follows_path(options, use) && !option_given(options, OPT_LAMBDAS);
}

static bool draws_at_random(const vadmm_options *options, Use use) {
    if (use == FOR_PATH)
        return option_given(options, OPT_FOLDS);
    return use != FOR_FIT || follows_path(options, use);
}

static bool stops_on_residuals(const vadmm_options *options, Use use) {
    return use == FOR_SOLVE || option_is(options, OPT_STOP, "residuals");
}

#define AS_FIT                                                                                     \
    { .holds = runs_a_fit, .text = "to a fit, which verify runs with --scheme fit" }

static bool runs_a_fit(const vadmm_options *options, Use use) {
    return use != FOR_VERIFY || option_is(options, OPT_SCHEME, "fit");
}

static bool truncates(const vadmm_options *options, Use use) {
    (void)use;
    static const char PREFIX[] = "truncate";
    return strncmp(option_text(options, OPT_X_ERROR), PREFIX, strlen(PREFIX)) == 0 ||
           (strncmp(option_text(options, OPT_Z_ERROR), PREFIX, strlen(PREFIX)) == 0 &&
            !option_is(options, OPT_TRUNCATE_RULE, "relative"));
}

static bool generates_dense(const vadmm_options *options, Use use) {
    (void)use;
    return option_number(options, OPT_DENSITY) == 1;
}

static bool has_checkpoint(const vadmm_options *options, Use use) {
    (void)use;
    return option_given(options, OPT_CHECKPOINT);
}

static const Option OPTIONS[OPTION_COUNT] = {
#define OPTION(id, ...) {__VA_ARGS__},
#include "api/options/all.def"
#undef OPTION
};

const Option *option_at(OptionId id) {
    return &OPTIONS[id];
}

static bool same_name(const char *typed, const char *name) {
    for (; *typed && *name; typed++, name++)
        if ((*typed == '_' ? '-' : *typed) != *name)
            return false;
    return *typed == *name;
}

OptionId option_named(const char *name) {
    OptionId id = 0;
    while (id < OPTION_COUNT && !same_name(name, OPTIONS[id].name))
        id++;
    return id;
}

enum { LONGEST_NAME = 32 };

// Levenshtein's distance, for a `name` of at most LONGEST_NAME letters.
static int64_t edits_between(const char *typed, const char *name) {
    int64_t length = min_count((int64_t)strlen(name), LONGEST_NAME);
    int64_t row[LONGEST_NAME + 1] = {0};
    for (int64_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *typed; typed++) {
        int64_t diagonal = row[0]++;
        for (int64_t j = 1; j <= length; j++) {
            int64_t replaced = diagonal + (*typed != name[j - 1]);
            diagonal = row[j];
            row[j] = min_count(replaced, min_count(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

const char *option_nearest(const char *name, unsigned uses) {
    const char *nearest = NULL;
    int64_t fewest = 2 + (int64_t)strlen(name) / 4;
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        int64_t edits = edits_between(name, OPTIONS[id].name);
        if ((OPTIONS[id].uses & uses) && edits < fewest) {
            fewest = edits;
            nearest = OPTIONS[id].name;
        }
    }
    return nearest;
}

const char *use_name(Use use) {
    static const char *const NAMES[] = {"fit",        "path",   "predict",  "verify",
                                        "experiment", "report", "generate", "a general problem"};
    return NAMES[__builtin_ctz(use)];
}
