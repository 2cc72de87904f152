// Ranks: 1 2 3 5
#include "support/harness.h"

#include "base/random.h"
#include "base/vector.h"
#include "linalg/assistants.h"
#include "linalg/cholesky.h"
#include "linalg/distributed.h"

typedef enum { RANDOM, DEPENDENT, POLYNOMIAL, WITH_NAN, ZERO } Pattern;

typedef struct {
    Pattern pattern;
    int64_t rows, columns;
    int64_t first; // this rank's first row
} Example;

static double entry(const Example *example, int64_t i, int64_t j) {
    double scale = 1 / sqrt((double)example->rows);
    if (example->pattern == ZERO || (example->pattern == DEPENDENT && j == 0))
        return 0;
    if (example->pattern == WITH_NAN && i == example->rows - 1)
        return NAN;
    if (example->pattern == POLYNOMIAL) // of condition 1e10
        return scale * pow(0.35 + 0.65 * (double)i / (double)example->rows, (double)j);
    if (example->pattern == DEPENDENT && j < 5) // a constant, and indicators that sum to it
        return j == 4 || i % 3 == j - 1 ? scale : 0;
    int64_t column = example->pattern == DEPENDENT && j == 6 ? 5 : j;
    return scale * random_normal(1, (uint64_t)column, (uint64_t)i);
}

static void write_rows(const void *context, int64_t first, int64_t count, double *rows) {
    const Example *example = context;
    for (int64_t i = 0; i < count; i++)
        for (int64_t j = 0; j < example->columns; j++)
            rows[i * example->columns + j] = entry(example, example->first + first + i, j);
}

// The shares grow with the rank, and the root of a larger team has none.
static int64_t first_row(const Team *team, int64_t rank, int64_t rows) {
    if (team->size == 1)
        return rank * rows;
    return rows * rank * (rank - 1) / ((int64_t)team->size * (team->size - 1));
}

static vadmm_status factor(Team *team, Example example, Arena *arena, Triangle *result) {
    Error error = {0};
    example.first = first_row(team, team->rank, example.rows);
    int64_t rows = first_row(team, team->rank + 1, example.rows) - example.first;
    return distributed_qr(team, rows, example.columns, write_rows, &example, (StopTest){0}, arena,
                          result, &error);
}

static void assert_same_as_root(Team *team, const void *data, int64_t bytes, Arena *arena) {
    void *copy = arena_copy(arena, data, bytes, 1);
    team_broadcast(team, copy, bytes, TEAM_ROOT);
    assert_memory_equal(copy, data, (size_t)bytes);
}

// X'X v
static double *apply_normal(const Example *example, const double *v, Arena *arena) {
    double *row = ARENA_NEW(arena, double, example->columns);
    double *product = ARENA_NEW(arena, double, example->columns);
    for (int64_t i = 0; i < example->rows; i++) {
        write_rows(example, i, 1, row);
        vector_add(example->columns, vector_dot(example->columns, row, v), row, product);
    }
    return product;
}

static void check_qr(Team *team, Example example, int64_t rank) {
    Arena arena = {0};
    Triangle result;
    int64_t size = example.columns;
    assert_int_equal(factor(team, example, &arena, &result), VADMM_OK);
    assert_int_equal(result.rank, rank);
    assert_same_as_root(team, result.triangle, size * size * 8, &arena);
    assert_same_as_root(team, result.order, size * 8, &arena);
    double *values = ARENA_NEW(&arena, double, size);
    for (int64_t j = 0; j < size; j++)
        values[j] = random_normal(2, 0, (uint64_t)j);
    double *side = apply_normal(&example, values, &arena);
    vector_copy(size, side, values);
    triangle_solve_normal(&result, values, ARENA_NEW(&arena, double, size));
    double *reached = apply_normal(&example, values, &arena);
    for (int64_t j = 0; j < size; j++) {
        assert_near(reached[j], side[j], 1e-13 * (1 + vector_norm(size, values)));
        assert_true(j < rank || values[result.order[j]] == 0);
        for (int64_t i = j + 1; i < size; i++)
            assert_true(result.triangle[i * size + j] == 0);
    }
    arena_free(&arena);
}

static void qr_solves_the_normal_equations(void **state) {
    (void)state;
    check_qr(test_team(), (Example){RANDOM, 1, 1, 0}, 1);
    check_qr(test_team(), (Example){RANDOM, 7, 0, 0}, 0);
    check_qr(test_team(), (Example){RANDOM, 0, 3, 0}, 0);
    check_qr(test_team(), (Example){RANDOM, 3, 40, 0}, 3);
    check_qr(test_team(), (Example){RANDOM, 50, 33, 0}, 33);
    check_qr(test_team(), (Example){RANDOM, 1200, 270, 0}, 270); // several panels and grid columns
}

static void qr_finds_the_rank_at_rounding_level(void **state) {
    (void)state;
    check_qr(test_team(), (Example){ZERO, 20, 4, 0}, 0);
    check_qr(test_team(), (Example){DEPENDENT, 9, 8, 0}, 5);
    check_qr(test_team(), (Example){DEPENDENT, 60000, 8, 0}, 5);
    check_qr(test_team(), (Example){POLYNOMIAL, 82, 11, 0}, 11);
}

static void qr_refuses_what_it_cannot_factor(void **state) {
    (void)state;
    Arena arena = {0};
    Triangle result;
    assert_int_equal(factor(test_team(), (Example){WITH_NAN, 30, 20, 0}, &arena, &result),
                     VADMM_ERROR_NUMERICAL);
    assert_int_equal(factor(test_team(), (Example){ZERO, 1, 50000, 0}, &arena, &result),
                     VADMM_ERROR_MEMORY);
    arena_free(&arena);
}

// The matrix is 0.5^|i - j|, but for its last entry.
static void check_cholesky(Team *team, int64_t size, double last, bool expected) {
    Arena arena = {0};
    Error error = {0};
    double *matrix = ARENA_NEW(&arena, double, size *size);
    double *wanted = ARENA_NEW(&arena, double, size);
    double *values = ARENA_NEW(&arena, double, size);
    for (int64_t i = 0; i < size; i++) {
        wanted[i] = random_normal(3, 0, (uint64_t)i);
        for (int64_t j = 0; j < size; j++)
            matrix[i * size + j] = ldexp(1, (int)(i < j ? i - j : j - i));
    }
    for (int64_t i = 0; team_is_root(team) && i < size; i++)
        values[i] = vector_dot(size, matrix + i * size, wanted);
    matrix[size * size - 1] = last;
    if (!expected)
        vector_copy(size, values, wanted);
    bool definite = !expected;
    assert_int_equal(distributed_cholesky_solve(team, size, team_is_root(team) ? matrix : NULL,
                                                values, &definite, &error),
                     VADMM_OK);
    assert_true(definite == expected);
    for (int64_t i = 0; i < size; i++)
        assert_near(values[i], wanted[i], expected ? 1e-13 : 0);
    arena_free(&arena);
}

static void cholesky_solves_or_says_that_it_cannot(void **state) {
    (void)state;
    const int64_t sizes[] = {1, 5, 65, 530};
    for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {
        check_cholesky(test_team(), sizes[i], 1, true);
        check_cholesky(test_team(), sizes[i], -1, false);
        check_cholesky(test_team(), sizes[i], NAN, false);
    }
}

// The factor of min(i, j) + 1 is all ones. A row of padding shows that the stride is kept.
static void factor_on_root(int64_t size, double last_change, double *matrix) {
    int64_t stride = size + 1;
    for (int64_t j = 0; j < size; j++)
        for (int64_t i = 0; i < stride; i++)
            matrix[j * stride + i] = i < size ? (double)(i < j ? i : j) + 1 : -7;
    matrix[(size - 1) * (stride + 1)] += last_change;
    assert_true(cholesky_in_place(size, matrix, stride, (StopTest){0}) == (last_change == 0));
    int64_t wrong = 0;
    for (int64_t j = 0; last_change == 0 && j < size; j++)
        for (int64_t i = j; i < stride; i++)
            wrong += matrix[j * stride + i] != (i < size ? 1 : -7);
    assert_int_equal(wrong, 0);
}

static void the_other_ranks_assist_the_root(void **state) {
    (void)state;
    Team *team = test_team();
    if (team->size > 3)
        return;
    const int64_t size = LEAST_ASSISTED_SIZE + 5;
    Arena arena = {0};
    Assistants assistants = assistants_create(team, size, &arena);
    assistants_begin(&assistants);
    if (team_is_root(team)) {
        double *matrix = ARENA_NEW(&arena, double, size *(size + 1));
        factor_on_root(size, 0, matrix);
        factor_on_root(100, 0, matrix);
        factor_on_root(size - 5, -2, matrix);
    }
    assistants_end(&assistants);
    assert_int_equal(assistants.factorisations, team->size > 1 ? 2 : 0);
    arena_free(&arena);
}

static void teams_within_a_job_work_apart(void **state) {
    (void)state;
    int colour = test_team()->rank % 2;
    MPI_Comm half;
    MPI_Comm_split(MPI_COMM_WORLD, colour, -test_team()->rank, &half);
    Team team;
    Error error = {0};
    assert_int_equal(team_create(half, &team, &error), VADMM_OK);
    for (int repeat = 0; repeat <= colour; repeat++) {
        check_qr(&team, (Example){RANDOM, 40, 20 + colour, 0}, 20 + colour);
        check_cholesky(&team, 260 + colour, 1, true);
    }
    team_destroy(&team);
    MPI_Comm_free(&half);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(qr_solves_the_normal_equations),
        cmocka_unit_test(qr_finds_the_rank_at_rounding_level),
        cmocka_unit_test(qr_refuses_what_it_cannot_factor),
        cmocka_unit_test(cholesky_solves_or_says_that_it_cannot),
        cmocka_unit_test(the_other_ranks_assist_the_root),
        cmocka_unit_test(teams_within_a_job_work_apart),
    };
    return RUN_TESTS(tests);
}
