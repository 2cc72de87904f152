#include "support/harness.h"

#include <math.h>
#include <stdio.h>

static Team world;

Team *test_team(void) {
    return &world;
}

int run_tests_on_ranks(const struct CMUnitTest *tests, size_t count) {
    Error error = {0};
    MPI_Init(NULL, NULL);
    if (team_create(MPI_COMM_WORLD, &world, &error) != VADMM_OK)
        MPI_Abort(MPI_COMM_WORLD, 1);
    if (!team_is_root(&world) && !freopen("/dev/null", "w", stdout))
        MPI_Abort(MPI_COMM_WORLD, 1);
    for (size_t i = 0; i < count; i++)
        if (_cmocka_run_group_tests(tests[i].name, &tests[i], 1, NULL, NULL) != 0)
            MPI_Abort(MPI_COMM_WORLD, 1);
    team_destroy(&world);
    MPI_Finalize();
    return 0;
}

void check_at_most(double value, double limit, const char *text, const char *file, int line) {
    if (value <= limit)
        return;
    print_error("%s is %.17g, above %.17g\n", text, value, limit);
    _fail(file, line);
}

void check_near(double value, double expected, double tolerance, const char *text, const char *file,
                int line) {
    if (fabs(value - expected) <= tolerance)
        return;
    print_error("%s is %.17g, not within %g of %.17g\n", text, value, tolerance, expected);
    _fail(file, line);
}
