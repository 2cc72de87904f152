#include "api/option_table.h"

#include <string.h>

#include "base/vector.h"
#include "functions/loss/loss.h"
#include "functions/penalty/penalty.h"

static const char *loss_name_at(int64_t index) {
    return loss_choice_at(index) ? loss_choice_at(index)->name : NULL;
}

static const char *penalty_name_at(int64_t index) {
    return penalty_at(index) ? penalty_name(penalty_at(index)) : NULL;
}

#define PENALISED "with a penalty other than none"
#define ON_PATH "to a path, or to a penalised fit without --lambda"
#define ON_GRID ON_PATH ", and not with --lambdas"
#define AS_FIT                                                                                     \
    { .test = IF_RUNS_A_FIT, .text = "to a fit, which verify runs with --scheme fit" }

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
