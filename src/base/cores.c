#include "base/cores.h"

#include <omp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/blas_threads.h"
#include "base/threads.h"
#include "base/vector.h"

enum { PATH_SIZE = 4096, LINE_SIZE = 64 };

// The two whole numbers that a file begins with; -1 for one that is not there.
static void read_numbers(const char *folder, const char *name, long long numbers[2]) {
    char path[3 * PATH_SIZE];
    char line[LINE_SIZE];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    char *next = file ? fgets(line, sizeof line, file) : NULL;
    for (int k = 0; k < 2; k++) {
        const char *start = next;
        numbers[k] = start ? strtoll(start, &next, 10) : 0;
        numbers[k] = next == start ? -1 : numbers[k];
    }
    if (file)
        fclose(file);
}

// Version 2 has "QUOTA PERIOD" or "max PERIOD" in one file. Version 1 has two, and -1 for none.
static double group_quota(const char *root, const char *group, bool unified) {
    char folder[2 * PATH_SIZE];
    long long quota[2];
    long long period[2];
    snprintf(folder, sizeof folder, "%s/sys/fs/cgroup%s%s", root, unified ? "" : "/cpu", group);
    read_numbers(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", quota);
    if (unified)
        period[0] = quota[1];
    else
        read_numbers(folder, "cpu.cfs_period_us", period);
    return quota[0] > 0 && period[0] > 0 ? (double)quota[0] / (double)period[0] : INFINITY;
}

static bool controls_processors(const char *line) {
    return strstr(line, ":cpu:") || strstr(line, ":cpu,") || strstr(line, ",cpu:");
}

double cores_quota(const char *root) {
    double quota = INFINITY;
    char line[PATH_SIZE];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(line, "re");
    while (groups && fgets(line, sizeof line, groups)) {
        bool unified = strncmp(line, "0::", 3) == 0;
        char *group = unified || controls_processors(line) ? strchr(line, '/') : NULL;
        for (char *end = group ? strchr(group, '\n') : NULL; end; end = strrchr(group, '/')) {
            *end = '\0';
            quota = fmin(quota, group_quota(root, group, unified));
        }
    }
    if (groups)
        fclose(groups);
    return quota;
}

int cores_first_sibling(const char *root, int processor) {
    char folder[PATH_SIZE];
    long long siblings[2];
    snprintf(folder, sizeof folder, "%s/sys/devices/system/cpu/cpu%d/topology", root, processor);
    read_numbers(folder, "thread_siblings_list", siblings);
    return siblings[0] >= 0 && siblings[0] < processor ? (int)siblings[0] : processor;
}

// Under OMP_PROC_BIND, OpenMP has narrowed this thread's own mask to one of its places.
static void find_allowed(cpu_set_t *allowed) {
    if (sched_getaffinity(0, sizeof *allowed, allowed) != 0)
        CPU_ZERO(allowed);
    for (int place = 0; omp_get_proc_bind() != omp_proc_bind_false && place < omp_get_num_places();
         place++) {
        int processors[CPU_SETSIZE];
        int count = omp_get_place_num_procs(place);
        if (count > CPU_SETSIZE)
            continue;
        omp_get_place_proc_ids(place, processors);
        for (int k = 0; k < count; k++)
            CPU_SET((size_t)processors[k], allowed);
    }
}

static void sum_over_node(Team *team, int *values, int count) {
    MPI_Comm node = MPI_COMM_NULL;
    if (team->size == 1 || MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL,
                                               &node) != MPI_SUCCESS)
        return;
    team->broken |=
        MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_INT, MPI_SUM, node) != MPI_SUCCESS;
    MPI_Comm_free(&node);
}

// SLURM need not confine a task to the cores that it was granted.
static double granted_by_slurm(void) {
    const char *granted = getenv("SLURM_CPUS_PER_TASK");
    return granted ? (double)strtol(granted, NULL, 10) : getenv("SLURM_JOB_ID") ? 1 : INFINITY;
}

// Each core counts for one over the number of the node's working ranks that may run on it.
int cores_share(Team *team, bool works) {
    enum { WORKERS = CPU_SETSIZE };
    cpu_set_t allowed;
    int own[CPU_SETSIZE + 1] = {[WORKERS] = works};
    int users[CPU_SETSIZE + 1];
    find_allowed(&allowed);
    for (int processor = 0; works && processor < CPU_SETSIZE; processor++)
        if (CPU_ISSET((size_t)processor, &allowed))
            own[cores_first_sibling("", processor)] = 1;
    memcpy(users, own, sizeof users);
    sum_over_node(team, users, CPU_SETSIZE + 1);
    double share = 0;
    for (int core = 0; core < CPU_SETSIZE; core++)
        share += own[core] ? 1.0 / users[core] : 0;
    share = fmin(share, fmin(cores_quota("") / fmax(users[WORKERS], 1), granted_by_slurm()));
    return (int)clamp(floor(share + 1e-9), 1, MOST_THREADS);
}

static int count_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? (int)clamp((double)strtol(text, NULL, 10), 0, MOST_THREADS) : 0;
}

int cores_default_threads(int share) {
    static const char *const VARIABLES[] = {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS",
                                            "GOTO_NUM_THREADS", NULL};
    int count = 0;
    for (const char *const *variable = VARIABLES; *variable && count == 0; variable++)
        count = count_in(*variable);
    count = (int)min_count(count > 0 ? count : share, omp_get_max_threads());
    return (int)min_count(count, blas_threads_affordable());
}
