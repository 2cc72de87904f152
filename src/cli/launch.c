#include "cli/launch.h"

#include <cblas.h>
#include <math.h>
#include <sched.h>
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

// Each core counts for one over the number of the node's working ranks that may run on it.
static double share_of_cores(Team *team, bool works) {
    cpu_set_t allowed;
    int own[CPU_SETSIZE] = {0};
    int users[CPU_SETSIZE] = {0};
    bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    for (size_t core = 0; known && works && core < CPU_SETSIZE; core++)
        own[core] = CPU_ISSET(core, &allowed) != 0;
    MPI_Comm node = MPI_COMM_NULL;
    if (MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node) !=
        MPI_SUCCESS)
        return 1;
    MPI_Allreduce(own, users, CPU_SETSIZE, MPI_INT, MPI_SUM, node);
    MPI_Comm_free(&node);
    double share = 0;
    for (size_t core = 0; core < CPU_SETSIZE; core++)
        share += own[core] && users[core] ? 1.0 / users[core] : 0;
    return share;
}

int launch_share_cores(Team *team, bool dedicated_root) {
    static const char *const COUNTS[] = {"OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS",
                                         "OMP_NUM_THREADS", NULL};
    bool works = !(dedicated_root && team_is_root(team) && team->size > 1);
    double share = floor(share_of_cores(team, works) + 1e-9);
    // SLURM need not confine a task to the cores that it was granted.
    const char *granted = getenv("SLURM_CPUS_PER_TASK");
    if (granted || getenv("SLURM_JOB_ID"))
        share = fmin(share, granted ? strtod(granted, NULL) : 1);
    if (!any_is_set(COUNTS))
        openblas_set_num_threads((int)fmax(share, 1));
    return openblas_get_num_threads();
}
