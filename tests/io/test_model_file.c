#include <math.h>
#include <string.h>

#include "io/model_file.h"
#include "io/whole_file.h"
#include "support/harness.h"
#include "support/scratch.h"

static Archive text_of(const ModelFile *model) {
    RankReport solving = {0};
    RankAccount around = {.host = "node"};
    FitAccount account = {.report = {.ranks = 1, .per_rank = &solving},
                          .ranks = &around,
                          .validation = model->path.folds ? &model->path : NULL,
                          .settings = "{}"};
    ScratchFile scratch = scratch_file();
    OutputFile file;
    Archive text = {0};
    Error error = {0};
    assert_int_equal(output_open(scratch.path, &file, &error), VADMM_OK);
    model_file_write(model, &account, &file);
    assert_int_equal(output_commit(&file, &error), VADMM_OK);
    assert_int_equal(whole_file_read(scratch.path, 0, &text, &error), VADMM_OK);
    scratch_file_remove(&scratch);
    return text;
}

// Uses every part of the format.
static ModelFile small_path(void) {
    static const char *const FEATURES[] = {"a \"b\"\n", "k=\xc3\xa9", "k=z"};
    static const char *const LEVELS[] = {"a", "\xc3\xa9", "z"};
    static const char *const LABELS[] = {"no", "yes"};
    static const SourceColumn COLUMNS[] = {{.name = "a \"b\"\n"}, {"k", .levels = {LEVELS, 3}}};
    static int64_t columns[] = {0, 2};
    static double values[] = {0.1 + 0.2, -5e-324};
    static double losses[] = {0.7, 0.5};
    static Model models[] = {{.lambda = 2, .gap = NAN},
                             {OUTCOME_TIME_LIMIT, .lambda = 1, .intercept = 1e300, .nonzeros = 2,
                              .columns = columns, .values = values}};
    return (ModelFile){.is_path = true,
                       .loss.type = &LOGISTIC_LOSS,
                       .penalty = "l1",
                       .columns = 3,
                       .features = FEATURES,
                       .schema = {true, COLUMNS, 2, .width = 3, .target_position = 3, .target = "y",
                                  .target_levels = {LABELS, 2}},
                       .classes = {0, 1},
                       .path = {OUTCOME_TIME_LIMIT, 2, models, 5, .cv_mean = losses,
                                .cv_error = losses, .best = 1}};
}

static void assert_round_trip(const ModelFile *model) {
    Arena arena = {0};
    Error error = {0};
    ModelFile read;
    Archive text = text_of(model);
    assert_int_equal(model_file_parse(text.bytes, text.size, "m", &arena, &read, &error), VADMM_OK);
    const Model *expected = &model->path.models[model->path.best];
    const Model *found = &read.path.models[read.path.best];
    assert_int_equal(found->nonzeros, expected->nonzeros);
    assert_memory_equal(found->values, expected->values, (size_t)found->nonzeros * sizeof(double));
    assert_string_equal(read.features[0], model->features[0]);
    Archive again = text_of(&read);
    assert_string_equal((char *)again.bytes, (char *)text.bytes);
    archive_free(&again);
    archive_free(&text);
    arena_free(&arena);
}

static void a_path_and_a_wide_model_come_back_as_written(void **state) {
    (void)state;
    enum { WIDE = 100000 };
    ModelFile model = small_path();
    assert_round_trip(&model);
    Arena arena = {0};
    const char **names = ARENA_NEW(&arena, const char *, WIDE);
    for (int j = 0; j < WIDE; j++)
        names[j] = "feature";
    model = (ModelFile){.loss.type = &SQUARED_LOSS,
                        .penalty = "l1",
                        .columns = WIDE,
                        .features = names,
                        .path = {.count = 1, .models = &model.path.models[1]}};
    assert_round_trip(&model);
    arena_free(&arena);
}

// Whatever is accepted must be safe to predict with.
static bool is_accepted(const unsigned char *bytes, int64_t size) {
    Arena arena = {0};
    Error error = {0};
    ModelFile model;
    bool accepted = model_file_parse(bytes, size, "name", &arena, &model, &error) == VADMM_OK;
    assert_true(accepted ? model.path.best < model.path.count : !strncmp(error.message, "name", 4));
    for (int64_t i = 0; accepted && i < model.path.count; i++)
        for (int64_t k = 0; k < model.path.models[i].nonzeros; k++)
            assert_in_range(model.path.models[i].columns[k], 0, (uint64_t)model.columns - 1);
    arena_free(&arena);
    return accepted;
}

static void damage_is_refused_or_harmless(void **state) {
    (void)state;
    ModelFile model = small_path();
    Archive text = text_of(&model);
    for (int64_t at = 0; at < text.size - 1; at++) {
        assert_false(is_accepted(text.bytes, at));
        unsigned char original = text.bytes[at];
        for (const char *other = "9\"-]"; *other; other++) {
            text.bytes[at] = (unsigned char)*other;
            is_accepted(text.bytes, text.size);
        }
        text.bytes[at] = original;
    }
    assert_true(is_accepted(text.bytes, text.size));
    archive_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_path_and_a_wide_model_come_back_as_written),
        cmocka_unit_test(damage_is_refused_or_harmless)};
    return RUN_TESTS(tests);
}
