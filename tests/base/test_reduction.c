// The reductions that only more ranks reach: four partners at once, and the binomial tree.
// Ranks: 4 11
#include "base/vector.h"
#include "support/harness.h"

// Sums of these depend on their order.
static double term(int rank, int64_t index) {
    return sin((double)(index + 1) * (rank + 1)) * exp(rank % 5);
}

static double *terms_of(int rank, int64_t count, Arena *arena) {
    double *values = ARENA_NEW(arena, double, count);
    for (int64_t i = 0; i < count; i++)
        values[i] = term(rank, i);
    return values;
}

static void every_rank_gets_the_bits_of_pairwise_doubling(void **state) {
    (void)state;
    Team *team = test_team();
    Arena arena = {0};
    const int64_t count = TEAM_SHORT_SUM;
    double *rows = ARENA_NEW(&arena, double, team->size *count);
    for (int64_t i = 0; i < team->size * count; i++)
        rows[i] = term((int)(i / count), i % count);
    team_add_rows(team, count, count, rows);
    double *sums = terms_of(team->rank, count, &arena);
    team_sum(team, sums, count);
    assert_memory_equal(sums, rows, (size_t)count * sizeof *sums);
    arena_free(&arena);
}

static void a_sum_of_any_length_reaches_the_root_alone(void **state) {
    (void)state;
    Team *team = test_team();
    const int64_t counts[] = {128, 129, 8192, 20001, 65537};
    for (size_t k = 0; k < sizeof counts / sizeof *counts; k++) {
        Arena arena = {0};
        double *values = terms_of(team->rank, counts[k], &arena);
        team_sum_to_root(team, values, counts[k]);
        for (int64_t i = 0; i < counts[k]; i++) {
            double expected = term(team->rank, i);
            for (int rank = 1; team_is_root(team) && rank < team->size; rank++)
                expected += term(rank, i);
            assert_near(values[i], expected, 1e-12);
        }
        arena_free(&arena);
    }
}

static void a_long_sum_gives_every_rank_the_bits_of_the_root(void **state) {
    (void)state;
    Team *team = test_team();
    Arena arena = {0};
    const int64_t count = 20001;
    double *on_all = terms_of(team->rank, count, &arena);
    double *on_root = terms_of(team->rank, count, &arena);
    team_sum(team, on_all, count);
    team_sum_to_root(team, on_root, count);
    team_broadcast(team, on_root, count * (int64_t)sizeof *on_root, TEAM_ROOT);
    assert_memory_equal(on_all, on_root, (size_t)count * sizeof *on_all);
    arena_free(&arena);
}

static void every_rank_gets_the_slots_of_all(void **state) {
    (void)state;
    Team *team = test_team();
    Arena arena = {0};
    const int64_t count = 3;
    double *all = ARENA_NEW(&arena, double, count * team->size);
    vector_copy(count, terms_of(team->rank, count, &arena), all + count * team->rank);
    team_share_slots(team, all, count * (int64_t)sizeof *all);
    for (int64_t i = 0; i < count * team->size; i++)
        assert_near(all[i], term((int)(i / count), i % count), 0);
    arena_free(&arena);
}

static void a_failure_of_any_rank_reaches_all_inside_a_sum(void **state) {
    (void)state;
    Team team = *test_team();
    for (int failing = 0; failing < team.size; failing++) {
        Error error = {0};
        double values[300] = {1};
        team_defer(&team);
        if (team.rank == failing)
            error_record(&error, VADMM_ERROR_FILE, "on one rank");
        if (team_check(&team, &error) == VADMM_OK)
            team_sum(&team, values, 300);
        assert_near(values[0], 1, 0);
        assert_int_equal(team_end_deferring(&team, &error), VADMM_ERROR_FILE);
        assert_string_equal(error.message, "on one rank");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_rank_gets_the_bits_of_pairwise_doubling),
        cmocka_unit_test(a_sum_of_any_length_reaches_the_root_alone),
        cmocka_unit_test(a_long_sum_gives_every_rank_the_bits_of_the_root),
        cmocka_unit_test(every_rank_gets_the_slots_of_all),
        cmocka_unit_test(a_failure_of_any_rank_reaches_all_inside_a_sum),
    };
    return RUN_TESTS(tests);
}
