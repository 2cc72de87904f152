// Ranks: 1 2
#include "support/harness.h"

#include "support/referee.h"

enum { MOST_SNAPSHOTS = 4096 };

typedef struct {
    Arena *arena;
    Snapshot *snapshots;
    int64_t count;
} Album;

static Archive copy_archive(const Archive *archive, Arena *arena) {
    return (Archive){.bytes = arena_copy(arena, archive->bytes, archive->size, 1),
                     .size = archive->size,
                     .capacity = archive->size};
}

static vadmm_status keep(void *context, const Snapshot *snapshot, bool stopping, Error *error) {
    Album *album = context;
    (void)stopping;
    assert_true(album->count < MOST_SNAPSHOTS);
    album->snapshots[album->count++] =
        (Snapshot){copy_archive(&snapshot->shared, album->arena),
                   copy_archive(&snapshot->local, album->arena), snapshot->ranks};
    return arena_status(album->arena, error);
}

static Album run_and_keep(Example *example, vadmm_status (*run)(Example *)) {
    Album album = {&example->arena, ARENA_NEW(&example->arena, Snapshot, MOST_SNAPSHOTS), 0};
    example->callbacks.store = (SnapshotStore){.context = &album, .offer = keep};
    assert_int_equal(run(example), VADMM_OK);
    example->callbacks.store = (SnapshotStore){0};
    return album;
}

static void a_fit_resumes_with_the_same_bits(void **state) {
    (void)state;
    int64_t resumed = 0;
    for (int64_t index = 0; index < 42; index++) {
        Example example = example_draw(loss_at(index % 6), penalty_at(index / 6),
                                       index % 5 ? PLAIN : WIDE, true, (uint64_t)index);
        example.settings.metric = index % 4 ? METRIC_AUTO : METRIC_SCALAR;
        example.settings.duals_on_workers = index % 7 == 0;
        example.settings.max_iterations = 30;
        Album album = run_and_keep(&example, example_fit);
        Model unbroken = example.fit.model;
        Report report = example.report;
        for (int64_t i = 0; i < album.count; i++) {
            example.callbacks.store.resume = album.snapshots + i;
            assert_int_equal(example_fit(&example), VADMM_OK);
            assert_same_bits(&unbroken, &example.fit.model);
            assert_near(example.report.x_error, report.x_error, 0);
            assert_near(example.report.z_error, report.z_error, 0);
            resumed++;
        }
        example_free(&example);
    }
    assert_true(resumed >= 42);
}

static int64_t resume_path_from_every_snapshot(Example *example) {
    Album album = run_and_keep(example, example_path);
    Path unbroken = example->path;
    for (int64_t i = 0; i < album.count; i++) {
        example->callbacks.store.resume = album.snapshots + i;
        assert_int_equal(example_path(example), VADMM_OK);
        assert_int_equal(example->path.count, unbroken.count);
        for (int64_t j = 0; j < unbroken.count; j++) {
            assert_same_bits(unbroken.models + j, example->path.models + j);
            assert_near(example->path.cv_mean[j], unbroken.cv_mean[j], 0);
            assert_near(example->path.cv_error[j], unbroken.cv_error[j], 0);
        }
    }
    return album.count;
}

static void a_cross_validated_path_resumes_with_the_same_bits(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Example example =
            example_draw(loss_at(index), penalty_at(1 + index % 4), PLAIN, false, (uint64_t)index);
        example.settings.lambda_count = 3;
        example.settings.folds = 2;
        assert_true(resume_path_from_every_snapshot(&example) > 1);
        example_free(&example);
    }
}

// The early lambdas of all views go together, so there are fewer snapshots than segments.
static void views_that_share_columns_resume_with_the_same_bits(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        Example example = example_draw(seed % 2 ? &LOGISTIC_LOSS : &SQUARED_LOSS, &L1_PENALTY,
                                       PLAIN, false, seed);
        example.rows = 250;
        example.columns = 300;
        example.x = draw_normals(&example.draws, example.rows * example.columns, &example.arena);
        example.y = draw_normals(&example.draws, example.rows, &example.arena);
        for (int64_t i = 0; i < example.rows; i++) {
            const double *row = example.x + i * example.columns;
            double value = 3 * row[0] - 2 * row[7] + row[299] + example.y[i] / 2;
            example.y[i] = seed % 2 ? value > 0 : value;
        }
        example.settings.lambda_count = 24;
        example.settings.lambda_min_ratio = 0.08;
        example.settings.folds = 3;
        example.settings.standardize = seed > 1;
        example.settings.polish = false; // keeps the rows divided among the ranks
        assert_in_range(resume_path_from_every_snapshot(&example), 3, 3 * 4);
        example_free(&example);
    }
}

static void a_fit_resumes_on_another_rank_count(void **state) {
    (void)state;
    Team alone;
    assert_int_equal(team_create(MPI_COMM_SELF, &alone, &(Error){0}), VADMM_OK);
    for (int64_t index = 0; loss_at(index / 2); index++) {
        Example example =
            example_draw(loss_at(index / 2), &L1_PENALTY, PLAIN, true, (uint64_t)index);
        example.team = index % 2 ? &alone : test_team();
        Album album = run_and_keep(&example, example_fit);
        example.team = index % 2 ? test_team() : &alone;
        for (int64_t i = 0; i < album.count; i++) {
            album.snapshots[i].local = (Archive){0};
            example.callbacks.store.resume = album.snapshots + i;
            certified_fit(&example);
        }
        example_free(&example);
    }
    team_destroy(&alone);
}

static bool stop_at_third_iteration(void *count, const Progress *progress) {
    (void)progress;
    return ++*(int64_t *)count >= 3;
}

// No run is long enough to finish a round of the slower losses.
static void a_job_of_short_runs_still_finishes(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Example example = example_draw(loss_at(index), &L1_PENALTY, PLAIN, false, (uint64_t)index);
        Album album = {&example.arena, ARENA_NEW(&example.arena, Snapshot, MOST_SNAPSHOTS), 0};
        int64_t count = 0;
        example.settings.tolerance = 1e-4;
        example.callbacks = (FitCallbacks){.progress = stop_at_third_iteration,
                                           .context = &count,
                                           .store = {.context = &album, .offer = keep}};
        for (int runs = 0; runs == 0 || example.fit.model.outcome == OUTCOME_INTERRUPTED; runs++) {
            assert_in_range(runs, 0, 1000);
            count = 0;
            assert_int_equal(example_fit(&example), VADMM_OK);
            example.callbacks.store.resume = &album.snapshots[album.count - 1];
        }
        assert_true(referee_accepts(&example, true));
        example_free(&example);
    }
}

static void a_cross_validation_of_short_runs_still_finishes(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Example example = example_draw(loss_at(index), &L1_PENALTY, index % 2 ? PLAIN : WIDE, false,
                                       (uint64_t)index);
        Album album = {&example.arena, ARENA_NEW(&example.arena, Snapshot, MOST_SNAPSHOTS), 0};
        int64_t count = 0;
        example.settings.tolerance = 1e-2;
        example.settings.lambda_count = 3;
        example.settings.lambda_min_ratio = 0.3;
        example.settings.folds = 2;
        example.callbacks = (FitCallbacks){.progress = stop_at_third_iteration,
                                           .context = &count,
                                           .store = {.context = &album, .offer = keep}};
        for (int runs = 0; runs == 0 || example.path.outcome == OUTCOME_INTERRUPTED; runs++) {
            assert_in_range(runs, 0, 1000);
            count = 0;
            assert_int_equal(example_path(&example), VADMM_OK);
            example.callbacks.store.resume = &album.snapshots[album.count - 1];
        }
        assert_int_equal(example.path.outcome, OUTCOME_CERTIFIED);
        assert_int_equal(example.path.folds, 2);
        example_free(&example);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fit_resumes_with_the_same_bits),
        cmocka_unit_test(a_cross_validated_path_resumes_with_the_same_bits),
        cmocka_unit_test(a_job_of_short_runs_still_finishes),
        cmocka_unit_test(a_cross_validation_of_short_runs_still_finishes),
        cmocka_unit_test(views_that_share_columns_resume_with_the_same_bits),
        cmocka_unit_test(a_fit_resumes_on_another_rank_count),
    };
    return RUN_TESTS(tests);
}
