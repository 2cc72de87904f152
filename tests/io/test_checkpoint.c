// Ranks: 1 3
#include <string.h>

#include "base/random.h"
#include "io/checkpoint.h"
#include "io/output_file.h"
#include "io/text_buffer.h"
#include "io/whole_file.h"
#include "support/harness.h"
#include "support/scratch.h"

static Checkpoint describe(const char *path) {
    return (Checkpoint){.team = test_team(),
                        .path = path,
                        .data = {10, 2, 77, 5},
                        .options = "command=fit\nlambda=1\n"};
}

// The root's own part is empty.
static Snapshot random_snapshot(uint64_t seed, int words_per_rank) {
    Snapshot snapshot = {.ranks = test_team()->size};
    ARCHIVE_VALUE(&snapshot.shared, seed);
    for (int i = 0; i < words_per_rank * test_team()->rank; i++) {
        uint64_t word = random_bits(seed, (uint64_t)test_team()->rank, (uint64_t)i);
        ARCHIVE_VALUE(&snapshot.local, word);
    }
    return snapshot;
}

static void offer(Checkpoint *checkpoint, uint64_t seed, int words_per_rank, bool stopping) {
    Error error = {0};
    Snapshot snapshot = random_snapshot(seed, words_per_rank);
    SnapshotStore store = checkpoint_store(checkpoint);
    assert_int_equal(store.offer(store.context, &snapshot, stopping, &error), VADMM_OK);
    archive_free(&snapshot.shared);
    archive_free(&snapshot.local);
}

static void assert_holds(const char *path, uint64_t seed, int words_per_rank, const char *log) {
    Error error = {0};
    Checkpoint checkpoint = describe(path);
    Snapshot expected = random_snapshot(seed, words_per_rank);
    assert_int_equal(checkpoint_open(&checkpoint, &error), VADMM_OK);
    assert_true(checkpoint.resumed);
    const Snapshot *found = &checkpoint.snapshot;
    assert_int_equal(found->ranks, test_team()->size);
    assert_memory_equal(found->shared.bytes, &seed, sizeof seed);
    assert_int_equal(found->local.size, expected.local.size);
    assert_memory_equal(found->local.bytes, expected.local.bytes, (size_t)expected.local.size);
    if (team_is_root(test_team()))
        assert_string_equal((char *)checkpoint.log.bytes, log);
    archive_free(&expected.shared);
    archive_free(&expected.local);
    checkpoint_close(&checkpoint);
}

static void the_first_snapshot_and_a_stop_are_saved_whatever_the_interval(void **state) {
    (void)state;
    enum { SEVERAL_PIECES = 20001 };
    ScratchFile scratch = scratch_file();
    Error error = {0};
    Checkpoint checkpoint = describe(scratch.path);
    checkpoint.interval = 1e9;
    assert_int_equal(checkpoint_open(&checkpoint, &error), VADMM_OK);
    assert_null(checkpoint_store(&checkpoint).resume);
    offer(&checkpoint, 1, SEVERAL_PIECES, false);
    buffer_text(&checkpoint.log, "before");
    offer(&checkpoint, 2, SEVERAL_PIECES, false);
    assert_holds(scratch.path, 1, SEVERAL_PIECES, "");
    buffer_text(&checkpoint.log, "after");
    offer(&checkpoint, 2, SEVERAL_PIECES, true);
    assert_holds(scratch.path, 2, SEVERAL_PIECES, "before");
    checkpoint.interval = 0;
    offer(&checkpoint, 3, 1, false);
    assert_holds(scratch.path, 3, 1, "beforeafter");
    checkpoint_close(&checkpoint);
    scratch_file_remove(&scratch);
}

static void assert_refused(Checkpoint checkpoint, const char *cause) {
    Error error = {0};
    assert_int_equal(checkpoint_open(&checkpoint, &error), VADMM_ERROR_INPUT);
    assert_non_null(strstr(error.message, checkpoint.path));
    assert_non_null(strstr(error.message, cause));
    checkpoint_close(&checkpoint);
}

static void assert_damage_is_refused(const char *path, const Archive *bytes, int64_t size) {
    FILE *file = team_is_root(test_team()) ? fopen(path, "wb") : NULL;
    if (file) {
        assert_int_equal(fwrite(bytes->bytes, 1, (size_t)size, file), size);
        fclose(file);
    }
    assert_refused(describe(path), "damaged");
}

static void every_changed_byte_and_every_cut_is_refused(void **state) {
    (void)state;
    ScratchFile scratch = scratch_file();
    Error error = {0};
    Archive bytes = {0};
    Checkpoint checkpoint = describe(scratch.path);
    offer(&checkpoint, 1, 2, false);
    assert_int_equal(whole_file_share(test_team(), scratch.path, 0, &bytes, &error), VADMM_OK);
    for (int64_t at = 0; at < bytes.size; at++) {
        assert_damage_is_refused(scratch.path, &bytes, at);
        bytes.bytes[at] ^= 0x10;
        assert_damage_is_refused(scratch.path, &bytes, bytes.size);
        bytes.bytes[at] ^= 0x10;
    }
    archive_free(&bytes);
    scratch_file_remove(&scratch);
}

static void only_the_split_of_the_rows_may_differ(void **state) {
    (void)state;
    ScratchFile scratch = scratch_file();
    Error error = {0};
    Checkpoint checkpoint = describe(scratch.path);
    offer(&checkpoint, 1, 2, false);
    checkpoint = describe(scratch.path);
    checkpoint.options = "command=fit\nlambda=10\n";
    assert_refused(checkpoint, "it has lambda=1, and this run has lambda=10;");
    checkpoint.options = "command=fit\nlambda=1\nstandardize=true\n";
    assert_refused(checkpoint, "standardize");
    checkpoint = describe(scratch.path);
    checkpoint.data.values++;
    assert_refused(checkpoint, "other data");
    checkpoint = describe(scratch.path);
    checkpoint.data.split++;
    assert_int_equal(checkpoint_open(&checkpoint, &error), VADMM_OK);
    assert_true(checkpoint.resumed && checkpoint.snapshot.ranks == 0);
    assert_int_equal(checkpoint.snapshot.local.size, 0);
    checkpoint_close(&checkpoint);
    scratch_file_remove(&scratch);
}

static void a_fingerprint_sees_values_and_order_but_not_ranks(void **state) {
    (void)state;
    Team alone;
    Team *team = test_team();
    Error error = {0};
    double values[] = {1, 2, 3, 4, 5, 6, 7};
    const double target[7] = {0};
    int64_t first = team_share(7, team->rank, team->size);
    int64_t count = team_share(7, team->rank + 1, team->size) - first;
    Rows whole = {.features = {7, 1, values, .stride = 1}, .target = target};
    Rows part = {.features = {count, 1, values + first, .stride = 1}, .target = target};
    assert_int_equal(team_create(MPI_COMM_SELF, &alone, &error), VADMM_OK);
    int64_t expected = fingerprint_rows(&alone, &whole).values;
    assert_int_equal(fingerprint_rows(team, &part).values, expected);
    values[0] = 7;
    assert_int_not_equal(fingerprint_rows(team, &part).values, expected);
    values[6] = 1;
    assert_int_not_equal(fingerprint_rows(team, &part).values, expected);
    team_destroy(&alone);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_snapshot_and_a_stop_are_saved_whatever_the_interval),
        cmocka_unit_test(every_changed_byte_and_every_cut_is_refused),
        cmocka_unit_test(only_the_split_of_the_rows_may_differ),
        cmocka_unit_test(a_fingerprint_sees_values_and_order_but_not_ranks)};
    return RUN_TESTS(tests);
}
