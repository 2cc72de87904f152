#include "cli/launch.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static bool any_is_set(const char *const *names) {
    for (; *names; names++) {
        const char *value = getenv(*names);
        if (value && value[0])
            return true;
    }
    return false;
}

void launch_prepare(void) {
    static const char *const LAUNCHERS[] = {
        "OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "SLURM_STEP_ID", NULL};
    static const char *const NETWORKS[] = {"OMPI_MCA_pml", "OMPI_MCA_btl", "OMPI_MCA_mtl", NULL};
    const char *ranks = getenv("OMPI_COMM_WORLD_SIZE");
    const char *local_ranks = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    bool alone = !any_is_set(LAUNCHERS);
    bool one_host = alone || (ranks && local_ranks && strcmp(ranks, local_ranks) == 0);
    if (alone) {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        // Isolated processes would all share one folder, and remove it under each other.
        setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    }
    if (one_host && !any_is_set(NETWORKS)) {
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", alone ? "self" : "self,vader", 0);
    }
}
