// Feeds any bytes to a parser, and aborts if what it accepts breaks a promise of its interface.
// libFuzzer drives these through jobs/fuzz.sh, and tests/io/test_fuzz_replay.c without it.
#ifndef VADMM_TESTS_FUZZ_TARGETS_H
#define VADMM_TESTS_FUZZ_TARGETS_H

#include "base/team.h"

// What came of an input. It must not depend on the number of ranks.
typedef struct {
    Error error;
    int64_t rows, columns, checksum;
} FuzzOutcome;

typedef struct {
    const char *name; // also that of its folder of seeds in tests/io/fuzz
    FuzzOutcome (*run)(Team *team, const unsigned char *bytes, int64_t size); // collective
    bool slow; // a replay takes its seeds, and no mutants of them
} FuzzTarget;

// Ends with a NULL name.
extern const FuzzTarget FUZZ_TARGETS[];

#endif
