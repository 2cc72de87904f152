// libFuzzer's entry points. jobs/fuzz.sh builds this file, and names the target in FUZZ_TARGET.
#include <stdlib.h>
#include <string.h>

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

int LLVMFuzzerTestOneInput(const unsigned char *bytes, size_t size) {
    target->run(&team, bytes, (int64_t)size);
    return 0;
}
