// Collects what is wrong with the columns, so that one refusal can list it all, with flags that get
// past it. The list is the same on every rank.
#ifndef VADMM_IO_READER_PROBLEMS_H
#define VADMM_IO_READER_PROBLEMS_H

#include "io/reader/reader.h"

typedef enum {
    REMEDY_CORRECTION, // no flag helps
    REMEDY_IGNORE,
    REMEDY_CATEGORICAL,
    REMEDY_OTHER, // the caller has set the flags
} Remedy;

typedef struct {
    int64_t slot, number; // for sorting
    const char *fault, *advice;
} Problem;

// Starts as {0}. The texts are values of the flags of the same names.
struct Problems {
    Arena arena;
    Archive list; // of Problem
    Archive ignore, categorical, missing_values;
    const char *target, *decimal;
    bool logistic, unseen, automatic;
    MissingRule missing;
    bool needs_target; // the present one cannot be fitted
    bool needs_correction;
};

// Turns the reader's fault, which every rank has made, into a problem of a slot or of NO_SLOT.
// `advice` is borrowed.
void problems_add(Reader *reader, int64_t slot, Remedy remedy, const char *advice);

// Collective: the same for a fault that only some ranks have made.
vadmm_status problems_agree(Reader *reader, int64_t slot, Remedy remedy, const char *advice);

// Advises a flag without a further problem.
void problems_advise(Reader *reader, int64_t slot, Remedy remedy);

// Appends an item to the value of a flag such as --ignore.
void problems_list_item(Archive *list, const char *item);

// What a flag calls the slot's column. It lives as long as the problems.
const char *problems_column(Reader *reader, int64_t slot);

static inline int64_t problems_count(const Problems *problems) {
    return problems->list.size / (int64_t)sizeof(Problem);
}

static inline bool slot_is_refused(const Slots *slots, int64_t slot) {
    return slots->refused && slots->refused[slot];
}

void problems_free(Problems *problems);

#endif
