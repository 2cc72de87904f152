// Runs cmocka tests on every rank of an MPI job.
#ifndef VADMM_TESTS_HARNESS_H
#define VADMM_TESTS_HARNESS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/team.h"

// All ranks of the job.
Team *test_team(void);

// Returns the exit code. A failure on one rank ends the job, so that the others do not wait.
int run_tests_on_ranks(const struct CMUnitTest *tests, size_t count);
#define RUN_TESTS(tests) run_tests_on_ranks(tests, sizeof(tests) / sizeof((tests)[0]))

// Unlike cmocka's own comparisons these work in double precision, and a NaN fails them.
void check_at_most(double value, double limit, const char *text, const char *file, int line);
void check_near(double value, double expected, double tolerance, const char *text, const char *file,
                int line);
#define assert_at_most(value, limit) check_at_most(value, limit, #value, __FILE__, __LINE__)
#define assert_near(value, expected, tolerance)                                                    \
    check_near(value, expected, tolerance, #value, __FILE__, __LINE__)

#endif
