#include "cli/launch.h"

#include <cblas.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

static bool is_set(const char *name) {
    const char *value = getenv(name);
    return value && value[0];
}

static bool any_is_set(const char *const *names) {
    while (*names && !is_set(*names))
        names++;
    return *names;
}

// OpenBLAS starts its threads as it is loaded. One that cannot map its buffer tries for ever, and
// the process then cannot exit. We never use them, but only a variable prevents them.
void launch_without_blas_threads(char **argv) {
    static const char COUNT[] = "OPENBLAS_NUM_THREADS";
    static const char OWN_COUNT[] =
        "VADMM_OPENBLAS_NUM_THREADS"; // the user's, while it is replaced
    struct rlimit space;
    if (!getenv(OWN_COUNT) && openblas_get_parallel() == OPENBLAS_THREAD &&
        openblas_get_num_threads() > 1 && getrlimit(RLIMIT_AS, &space) == 0 &&
        space.rlim_cur != RLIM_INFINITY) {
        const char *count = getenv(COUNT);
        setenv(OWN_COUNT, count ? count : "", 1);
        setenv(COUNT, "1", 1);
        execv((const char *)getauxval(AT_EXECFN), argv); // NOLINT(performance-no-int-to-ptr)
    }
    const char *own = getenv(OWN_COUNT);
    if (own)
        setenv(COUNT, own, 1);
    unsetenv(OWN_COUNT);
}

// A list of components to leave out does not matter unless it has one of ours.
static bool line_chooses_network(const char *line) {
    char name[8];
    char value[256];
    if (sscanf(line, " %7[a-z_] = %255[^#\n]", name, value) != 2 ||
        (strcmp(name, "pml") != 0 && strcmp(name, "btl") != 0 && strcmp(name, "mtl") != 0))
        return false;
    return value[value[0] == '"'] != '^' || strstr(value, "ob1") || strstr(value, "self") ||
           strstr(value, "vader") || strstr(value, "sm");
}

static bool file_chooses_network(const char *folder, const char *name) {
    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/%s", folder ? folder : "", name);
    FILE *file = fopen(line, "re");
    bool chooses = false;
    while (file && !chooses && fgets(line, sizeof line, file))
        chooses = line_chooses_network(line);
    if (file)
        fclose(file);
    return chooses;
}

// Our choice would go through the environment, which outranks Open MPI's files.
static bool network_is_chosen(void) {
    static const char *const VARIABLES[] = {"OMPI_MCA_pml",
                                            "OMPI_MCA_btl",
                                            "OMPI_MCA_mtl",
                                            "OMPI_MCA_mca_param_files",
                                            "OMPI_MCA_mca_base_param_files",
                                            "OMPI_MCA_mca_base_param_file_prefix",
                                            "OMPI_MCA_mca_base_envar_file_prefix",
                                            NULL};
    return any_is_set(VARIABLES) ||
           file_chooses_network(getenv("HOME"), ".openmpi/mca-params.conf") ||
           file_chooses_network(getenv("OPAL_SYSCONFDIR"), "openmpi-mca-params.conf") ||
           file_chooses_network(getenv("OPAL_PREFIX"), "etc/openmpi-mca-params.conf") ||
           file_chooses_network(VADMM_OPEN_MPI_SETTINGS, "openmpi-mca-params.conf");
}

void launch_prepare(void) {
    static const char *const LAUNCHERS[] = {
        "OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "SLURM_STEP_ID", NULL};
    const char *ranks = getenv("OMPI_COMM_WORLD_SIZE");
    const char *local_ranks = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    bool alone = !any_is_set(LAUNCHERS);
    bool one_host = alone || (ranks && local_ranks && strcmp(ranks, local_ranks) == 0);
    if (alone) {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        // Isolated processes would all share one folder, and remove it under each other.
        setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    }
    if (one_host && !network_is_chosen()) {
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", alone ? "self" : "self,vader", 0);
    }
}

typedef struct {
    const char *sign, *size, *rank; // variables
    const char *name, *advice;
} Launcher;

// An mpirun inside a job step outranks srun, whose variables its ranks inherit. So does a shell
// from `srun --pty`, which is one task of several.
static const Launcher *find_launcher(void) {
    static const char MATCHING[] = "use the mpirun of that MPI";
    static const char PLUGIN[] = "give srun the --mpi that suits that MPI (see `srun --mpi=list`), "
                                 "or use its mpirun";
    static const Launcher LAUNCHERS[] = {
        {"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK",
         "Open MPI's mpirun", MATCHING},
        {"MPI_LOCALNRANKS", "PMI_SIZE", "PMI_RANK", "MPICH's mpiexec", MATCHING},
        {.sign = "SLURM_PTY_PORT"},
        {"SLURM_STEP_NUM_TASKS", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "srun", PLUGIN},
        {"PMI_SIZE", "PMI_SIZE", "PMI_RANK", "the launcher", MATCHING}};
    for (size_t k = 0; k < sizeof LAUNCHERS / sizeof *LAUNCHERS; k++)
        if (is_set(LAUNCHERS[k].sign))
            return LAUNCHERS[k].size ? &LAUNCHERS[k] : NULL;
    return NULL;
}

static long number_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

vadmm_status launch_check(const Team *team, Error *error) {
    const Launcher *launcher = find_launcher();
    long tasks = launcher ? number_in(launcher->size) : 1;
    if (!launcher || team->size > 1 || tasks <= 1 || is_set("VADMM_ALONE"))
        return VADMM_OK;
    if (number_in(launcher->rank) > 0) {
        sleep(1); // or the launcher may end the first task before it has spoken
        return error->status = VADMM_ERROR_MPI;
    }
    char library[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length = 0;
    MPI_Get_library_version(library, &length);
    library[strcspn(library, ",\n")] = '\0';
    for (char *tab = library; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    return FAIL(
        error, VADMM_ERROR_MPI,
        "%s started %ld tasks, but MPI sees each of them alone, so each would run the whole "
        "job. This vadmm uses %.60s; %s. If the tasks are meant to run apart, set "
        "VADMM_ALONE=1",
        launcher->name, tasks, library, launcher->advice);
}

// glibc hands the top of the heap back after most segments and rounds, and the next one pays a page
// fault for each page of it. Freeing a mapped block raises that threshold to twice its size.
// mallopt would also fix it there, so that larger blocks were mapped anew each time.
void launch_keep_freed_memory(void) {
    void *volatile block = malloc(8 << 20);
    free(block);
}
