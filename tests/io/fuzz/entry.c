// libFuzzer's entry points. jobs/fuzz.sh builds this file, and names the target in FUZZ_TARGET.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/threads.h"
#include "support/fuzz_targets.h"

static Team team;
static const FuzzTarget *target = FUZZ_TARGETS;

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    const char *name = getenv("FUZZ_TARGET");
    while (target->name && !(name && strcmp(name, target->name) == 0))
        target++;
    Error error = {0};
    if (!target->name || MPI_Init(count, arguments) != MPI_SUCCESS ||
        team_create(MPI_COMM_SELF, &team, &error) != VADMM_OK)
        abort();
    return 0;
}

static FuzzOutcome run_on(int threads, const unsigned char *bytes, size_t size) {
    ThreadScope scope;
    if (threads_begin(threads, &scope, &(Error){0}) != VADMM_OK)
        abort();
    FuzzOutcome outcome = target->run(&team, bytes, (int64_t)size);
    threads_end(&scope);
    return outcome;
}

int LLVMFuzzerTestOneInput(const unsigned char *bytes, size_t size) {
    FuzzOutcome whole = run_on(1, bytes, size);
    if (target->slow)
        return 0;
    FuzzOutcome in_pieces = run_on(3, bytes, size);
    if (strcmp(whole.error.message, in_pieces.error.message) != 0 || whole.rows != in_pieces.rows ||
        whole.columns != in_pieces.columns || whole.checksum != in_pieces.checksum) {
        fprintf(stderr, "threads change the outcome:\n%s\n%s\n", whole.error.message,
                in_pieces.error.message);
        abort();
    }
    return 0;
}
