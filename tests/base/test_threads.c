#include "support/harness.h"

#include <cblas.h>
#include <ftw.h>
#include <omp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "base/cores.h"
#include "base/threads.h"
#include "base/vector.h"

enum { PARTS = 3 };

static void note_thread(void *threads, int part, int parts) {
    (void)parts;
    ((pthread_t *)threads)[part] = threads_count() == 1 ? pthread_self() : 0;
}

static bool runs_on_other_threads(void) {
    pthread_t threads[PARTS] = {0};
    ThreadScope scope;
    threads_begin(PARTS, &scope, &(Error){0});
    threads_run(PARTS, note_thread, threads);
    threads_end(&scope);
    return threads[0] == pthread_self() && threads[1] && threads[1] != threads[0] && threads[2] &&
           threads[2] != threads[1];
}

static void the_callers_settings_come_back(void **state) {
    (void)state;
    openblas_set_num_threads(2);
    omp_set_num_threads(5);
    int blas_threads = openblas_get_num_threads();
    ThreadScope scopes[2];
    for (int k = 0; k < 2; k++)
        assert_int_equal(threads_begin(3 + k, &scopes[k], &(Error){0}), VADMM_OK);
    assert_int_equal(threads_count(), 4);
    threads_end(&scopes[1]);
    assert_true(threads_count() == 3 && openblas_get_num_threads() == 1);
    threads_end(&scopes[0]);
    assert_true(threads_count() == 1 && openblas_get_num_threads() == blas_threads);
    assert_int_equal(omp_get_max_threads(), 5);
}

static void a_forked_child_can_use_threads(void **state) {
    (void)state;
    assert_true(runs_on_other_threads());
    pid_t child = fork();
    if (child == 0) {
        alarm(60);
        _exit(!runs_on_other_threads());
    }
    int status = -1;
    assert_true(waitpid(child, &status, 0) == child && status == 0);
}

// To the others, a thread that sleeps is one that has lost its core.
static void lose_the_core(void *caller, int part, int parts) {
    (void)part;
    (void)parts;
    if (pthread_self() != *(pthread_t *)caller)
        nanosleep(&(struct timespec){.tv_nsec = 60000000}, NULL);
}

static void threads_that_lose_time_are_rested(void **state) {
    (void)state;
    pthread_t caller = pthread_self();
    pthread_t threads[PARTS] = {0};
    ThreadScope scope;
    threads_begin(PARTS, &scope, &(Error){0});
    threads_run(PARTS, lose_the_core, &caller);
    threads_run(PARTS, note_thread, threads);
    threads_end(&scope);
    assert_true(threads[0] == caller && threads[1] == caller && threads[2] == caller);
}

static void write_under(const char *root, const char *name, const char *text) {
    char path[512];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "we");
    assert_true(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

static void quotas_and_hyperthreads_are_read(void **state) {
    (void)state;
    char root[] = "/tmp/vadmm-cores-XXXXXX";
    assert_non_null(mkdtemp(root));
    assert_true(isinf(cores_quota(root)));
    write_under(root, "proc/self/cgroup", "0::/pod/box\n");
    write_under(root, "sys/fs/cgroup/pod/box/cpu.max", "max 100000\n");
    assert_true(isinf(cores_quota(root)));
    write_under(root, "sys/fs/cgroup/pod/cpu.max", "250000 100000\n");
    assert_near(cores_quota(root), 2.5, 0);
    write_under(root, "proc/self/cgroup", "5:cpuset:/other\n3:cpu,cpuacct:/job\n");
    write_under(root, "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "-1\n");
    write_under(root, "sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "50000\n");
    assert_true(isinf(cores_quota(root)));
    write_under(root, "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "200000\n");
    assert_near(cores_quota(root), 4, 0);
    write_under(root, "sys/devices/system/cpu/cpu64/topology/thread_siblings_list", "0,64\n");
    write_under(root, "sys/devices/system/cpu/cpu7/topology/thread_siblings_list", "6-7\n");
    assert_int_equal(cores_first_sibling(root, 64), 0);
    assert_int_equal(cores_first_sibling(root, 7), 6);
    assert_int_equal(cores_first_sibling(root, 9), 9);
    assert_int_equal(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_callers_settings_come_back),
        cmocka_unit_test(a_forked_child_can_use_threads),
        cmocka_unit_test(threads_that_lose_time_are_rested),
        cmocka_unit_test(quotas_and_hyperthreads_are_read),
    };
    return RUN_TESTS(tests);
}
