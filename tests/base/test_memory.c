// Arenas and archives.
#include <string.h>

#include "base/archive.h"
#include "support/harness.h"

static void blocks_are_zeroed_and_aligned(void **state) {
    (void)state;
    Arena arena = {0};
    Error error = {0};
    for (int64_t count = 0; count < 1000000; count += count < 40 ? 1 : count) {
        double *values = ARENA_NEW(&arena, double, count);
        assert_non_null(values);
        assert_int_equal((uintptr_t)values % 64, 0);
        for (int64_t i = 0; i < count; i++)
            assert_near(values[i]++, 0, 0);
    }
    assert_string_equal(arena_copy_text(&arena, "text"), "text");
    assert_int_equal(arena_status(&arena, &error), VADMM_OK);
    arena_free(&arena);
}

static void a_refusal_is_remembered_until_the_arena_is_freed(void **state) {
    (void)state;
    const int64_t counts[] = {-1, INT64_MAX, INT64_MAX / 8};
    for (int i = 0; i < 3; i++) {
        Arena arena = {0};
        Error error = {0};
        assert_null(ARENA_NEW(&arena, double, counts[i]));
        assert_non_null(ARENA_NEW(&arena, double, 1));
        assert_int_equal(team_check_memory(test_team(), &arena, &error), VADMM_ERROR_MEMORY);
        assert_non_null(strstr(error.message, "out of memory"));
        arena_free(&arena);
        assert_int_equal(arena_status(&arena, &error), VADMM_OK);
    }
}

static void a_recycled_block_serves_a_like_request_and_never_a_zeroed_one(void **state) {
    (void)state;
    const int64_t bytes = 2 << 20;
    Arena arena = {0};
    char *first = ARENA_UNSET(&arena, char, bytes);
    memset(first, 1, (size_t)bytes);
    arena_recycle(&arena);
    assert_int_equal(ARENA_NEW(&arena, char, bytes)[bytes - 1], 0);
    assert_ptr_equal(ARENA_UNSET(&arena, char, bytes - 8), first);
    assert_ptr_not_equal(ARENA_UNSET(&arena, char, bytes), first);
    arena_recycle(&arena);
    assert_non_null(arena.spares);
    memset(ARENA_UNSET(&arena, char, bytes + 8), 1, (size_t)bytes + 8);
    assert_null(arena.spares);
    arena_recycle(&arena);
    arena_free(&arena);
    assert_null(arena.spares);
}

static void an_archive_returns_what_it_was_given_and_no_more(void **state) {
    (void)state;
    Archive archive = {0};
    for (int round = 0; round < 2; round++) {
        archive_start_saving(&archive);
        for (int64_t i = 0; i < 100; i++)
            ARCHIVE_VALUE(&archive, i);
        assert_int_equal(archive.size, 800);
    }
    archive_start_loading(&archive);
    int64_t values[100];
    ARCHIVE_ARRAY(&archive, values, 100);
    assert_false(archive.failed);
    for (int64_t i = 0; i < 100; i++)
        assert_int_equal(values[i], i);
    ARCHIVE_VALUE(&archive, values[5]);
    assert_true(archive.failed);
    assert_int_equal(values[5], 5);
    archive_free(&archive);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_are_zeroed_and_aligned),
        cmocka_unit_test(a_refusal_is_remembered_until_the_arena_is_freed),
        cmocka_unit_test(a_recycled_block_serves_a_like_request_and_never_a_zeroed_one),
        cmocka_unit_test(an_archive_returns_what_it_was_given_and_no_more),
    };
    return RUN_TESTS(tests);
}
