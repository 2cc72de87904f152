// The collectives, with pieces so small that every message is split.
// Ranks: 1 2 3
#include "base/exchange.h"
#include "support/harness.h"

enum { COUNT = 7, MOST_RANKS = 3 };

static Team split_team(void) {
    Team team = *test_team();
    team.piece_bytes = 3 * sizeof(double);
    return team;
}

static double entry(int rank, int index) {
    return 100 * (rank + 1) + index;
}

static void fill(double *values, int rank) {
    for (int i = 0; i < COUNT; i++)
        values[i] = entry(rank, i);
}

static void reductions_reach_every_piece(void **state) {
    (void)state;
    Team team = split_team();
    double sums[COUNT];
    double maxima[COUNT];
    double on_root[COUNT];
    fill(sums, team.rank);
    fill(maxima, team.rank);
    fill(on_root, team.rank);
    int64_t before = team.traffic.collectives;
    team_sum(&team, sums, COUNT);
    assert_int_equal(team.traffic.collectives - before, 3);
    team_max(&team, maxima, COUNT);
    team_sum_to_root(&team, on_root, COUNT);
    for (int i = 0; i < COUNT; i++) {
        double sum = team.size * (50.0 * (team.size + 1) + i);
        assert_near(sums[i], sum, 0);
        assert_near(maxima[i], entry(team.size - 1, i), 0);
        assert_near(on_root[i], team_is_root(&team) ? sum : entry(team.rank, i), 0);
    }
}

static void counts_and_extended_sums_keep_their_digits(void **state) {
    (void)state;
    Team team = split_team();
    const int64_t large = (INT64_C(1) << 60) + 1;
    int64_t counts[] = {large, large + team.rank};
    team_sum_counts(&team, counts, 1);
    team_max_counts(&team, counts + 1, 1);
    assert_int_equal(counts[0], large * team.size);
    assert_int_equal(counts[1], large + team.size - 1);
    assert_int_equal(team_count_before(&team, large), large * team.rank);
    DoubleDouble precise[] = {{1, 0}, {0x1p100, 1}};
    team_sum_precisely(&team, precise, 2);
    assert_true(precise[1].high == 0x1p100 * team.size && precise[1].low == team.size);
    assert_true(team_any(&team, team.rank == team.size - 1));
    assert_false(team_any(&team, false));
}

static void slots_and_broadcasts_arrive_whole(void **state) {
    (void)state;
    Team teams[] = {split_team(), *test_team()};
    for (Team *team = teams; team < teams + 2; team++) {
        double own[COUNT];
        double all[MOST_RANKS * COUNT] = {0};
        fill(own, team->rank);
        team_gather(team, own, COUNT, all);
        for (int i = 0; team_is_root(team) && i < team->size * COUNT; i++) {
            assert_near(all[i], entry(i / COUNT, i % COUNT), 0);
            all[i] = -all[i];
        }
        team_scatter(team, all, COUNT, own);
        for (int i = 0; i < COUNT; i++)
            assert_near(own[i], -entry(team->rank, i), 0);
        team_broadcast(team, own, sizeof own, team->size - 1);
        for (int i = 0; i < COUNT; i++)
            assert_near(own[i], -entry(team->size - 1, i), 0);
    }
}

static void the_lowest_failing_rank_speaks_for_all(void **state) {
    (void)state;
    Team team = split_team();
    Error error = {0};
    assert_int_equal(team_agree(&team, &error), VADMM_OK);
    int first = team.size / 2;
    if (team.rank >= first) {
        error_record(&error, VADMM_ERROR_INPUT, "rank %c", 'a' + team.rank);
        error_record(&error, VADMM_ERROR_FILE, "a consequence");
    }
    assert_int_equal(team_agree(&team, &error), VADMM_ERROR_INPUT);
    assert_string_equal(error.message, first == 0 ? "rank a" : "rank b");
}

static void mixed_reductions_take_one_collective(void **state) {
    (void)state;
    Team team = *test_team();
    double sum = 0.1 * (team.rank + 1);
    double all[MOST_RANKS] = {0};
    int64_t largest = team.rank;
    team_gather(&team, &sum, 1, all);
    team_add_rows(&team, 1, 1, all);
    int64_t before = team.traffic.collectives;
    TEAM_REDUCE(&team, {TEAM_SUM, &sum, 1}, {TEAM_MAX_COUNTS, &largest, 1});
    assert_int_equal(team.traffic.collectives - before, 1);
    assert_int_equal(largest, team.size - 1);
    assert_near(sum, 0.05 * team.size * (team.size + 1), 1e-15);
    assert_true(!team_is_root(&team) || sum == all[0]);
}

static void a_deferred_failure_arrives_with_any_collective(void **state) {
    (void)state;
    for (int next = 0; next < 4; next++) {
        Team team = *test_team();
        Error error = {0};
        double values[] = {1, 2};
        int64_t before = team.traffic.collectives;
        team_defer(&team);
        assert_int_equal(team_check(&team, &error), VADMM_OK);
        assert_int_equal(team.traffic.collectives, before);
        if (team.rank == team.size - 1)
            error_record(&error, VADMM_ERROR_FILE, "the last rank");
        if (team_check(&team, &error) == VADMM_OK && next < 3) {
            if (next == 2)
                team_broadcast(&team, values, sizeof values, TEAM_ROOT);
            else
                (next == 0 ? team_sum : team_sum_to_root)(&team, values, 2);
            assert_true(values[1] == 2 && team_check(&team, &error) == VADMM_ERROR_FILE);
        }
        assert_int_equal(team_end_deferring(&team, &error), VADMM_ERROR_FILE);
        assert_string_equal(error.message, "the last rank");
        assert_near(team_total(&team, 1), team.size, 0);
    }
}

// All on the root, all on the last rank, and even shares, from each to each.
static void a_sequence_is_cut_anew(void **state) {
    (void)state;
    enum { TOTAL = 20 };
    Team team = split_team();
    int64_t cuts[][2] = {
        {team_is_root(&team) ? 0 : TOTAL, TOTAL},
        {0, team.rank == team.size - 1 ? TOTAL : 0},
        {team_share(TOTAL, team.rank, team.size), team_share(TOTAL, team.rank + 1, team.size)}};
    double sequence[TOTAL];
    for (int i = 0; i < TOTAL; i++)
        sequence[i] = i + 1;
    for (int k = 0; k < 9; k++) {
        const int64_t *from = cuts[k / 3];
        const int64_t *to = cuts[k % 3];
        double got[TOTAL] = {0};
        Arena arena = {0};
        assert_int_equal(team_shift(&team, sequence + from[0], 8 * (from[1] - from[0]), got,
                                    8 * (to[1] - to[0]), &arena, &(Error){0}),
                         VADMM_OK);
        assert_memory_equal(got, sequence + to[0], (size_t)(8 * (to[1] - to[0])));
        arena_free(&arena);
    }
}

static void shares_are_even_and_do_not_overflow(void **state) {
    (void)state;
    const int64_t totals[] = {0, 3, 1000, INT64_MAX};
    for (int i = 0; i < 4; i++) {
        assert_int_equal(team_share(totals[i], 0, 7), 0);
        assert_int_equal(team_share(totals[i], 7, 7), totals[i]);
        for (int part = 0; part < 7; part++)
            assert_in_range(team_share(totals[i], part + 1, 7) - team_share(totals[i], part, 7),
                            totals[i] / 7, totals[i] / 7 + 1);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reductions_reach_every_piece),
        cmocka_unit_test(counts_and_extended_sums_keep_their_digits),
        cmocka_unit_test(slots_and_broadcasts_arrive_whole),
        cmocka_unit_test(the_lowest_failing_rank_speaks_for_all),
        cmocka_unit_test(mixed_reductions_take_one_collective),
        cmocka_unit_test(a_deferred_failure_arrives_with_any_collective),
        cmocka_unit_test(a_sequence_is_cut_anew),
        cmocka_unit_test(shares_are_even_and_do_not_overflow),
    };
    return RUN_TESTS(tests);
}
