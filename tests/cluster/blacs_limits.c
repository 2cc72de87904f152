// blacs_limits threads|spawn: factorisations on teams that BLACS cannot serve. Exits with 0 if all
// are right, and with 77 if this MPI cannot make such a team.
#include <pthread.h>
#include <stdlib.h>

#include "base/vector.h"
#include "linalg/distributed.h"

// Wide enough for a grid of two ranks.
enum { SIZE = 260, SKIPPED = 77 };

static void identity_rows(const void *context, int64_t first, int64_t count, double *rows) {
    (void)context;
    for (int64_t i = 0; i < 4 * count; i++)
        rows[i] = first + i / 4 == i % 4;
}

static bool factors(Team *team, int64_t size) {
    Arena arena = {0};
    Error error = {0};
    double *matrix = ARENA_NEW(&arena, double, size *size);
    double values[SIZE];
    for (int64_t i = 0; i < size; i++) {
        matrix[i * (size + 1)] = 4;
        values[i] = (double)i;
    }
    bool definite = false;
    Triangle triangle = {0};
    distributed_cholesky_solve(team, size, matrix, values, &definite, &error);
    distributed_qr(team, 4, 4, identity_rows, NULL, (StopTest){0}, &arena, &triangle, &error);
    bool right = error.status == VADMM_OK && definite &&
                 values[size - 1] == (double)(size - 1) / 4 && triangle.rank == 4 &&
                 fabs(square(triangle.triangle[0]) - team->size) < 1e-12;
    arena_free(&arena);
    return right;
}

static void *factor_often(void *team) {
    bool right = true;
    for (int k = 0; k < 2000; k++)
        right &= factors(team, 8);
    return right ? team : NULL;
}

static int on_two_threads(void) {
    Team teams[2];
    for (int k = 0; k < 2; k++)
        team_create(MPI_COMM_SELF, &teams[k], &(Error){0});
    pthread_t other;
    void *other_result = NULL;
    if (pthread_create(&other, NULL, factor_often, &teams[1]) != 0)
        return EXIT_FAILURE;
    bool right = factor_often(&teams[0]);
    pthread_join(other, &other_result);
    for (int k = 0; k < 2; k++)
        team_destroy(&teams[k]);
    return right && other_result ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int with_a_spawned_rank(char **argv) {
    MPI_Comm link = MPI_COMM_NULL;
    MPI_Comm_get_parent(&link);
    bool spawned = link != MPI_COMM_NULL;
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    if (!spawned && MPI_Comm_spawn(argv[0], argv + 1, 1, MPI_INFO_NULL, 0, MPI_COMM_WORLD, &link,
                                   MPI_ERRCODES_IGNORE) != MPI_SUCCESS)
        return SKIPPED;
    MPI_Comm merged = MPI_COMM_NULL;
    MPI_Intercomm_merge(link, spawned, &merged);
    Team team;
    team_create(merged, &team, &(Error){0});
    bool right = factors(&team, SIZE) && team.size == 2;
    team_destroy(&team);
    MPI_Comm_free(&merged);
    MPI_Comm_disconnect(&link);
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv) {
    bool threads = argc > 1 && strcmp(argv[1], "threads") == 0;
    int wanted = threads ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE;
    int provided = 0;
    MPI_Init_thread(&argc, &argv, wanted, &provided);
    int code = provided < wanted ? SKIPPED : threads ? on_two_threads() : with_a_spawned_rank(argv);
    MPI_Finalize();
    return code;
}
