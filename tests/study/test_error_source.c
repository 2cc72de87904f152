#include <string.h>

#include "base/vector.h"
#include "study/error_source.h"
#include "support/harness.h"

static double altered(const char *text, double exact) {
    Error error = {0};
    ErrorSource source;
    double result = NAN;
    assert_int_equal(error_source_parse(text, &source, &error), VADMM_OK);
    error_source_apply(&source, &(NoiseKey){0}, 1, &exact, &result);
    return result;
}

static void sources_do_what_they_say(void **state) {
    (void)state;
    assert_near(altered("none", 0.3), 0.3, 0);
    assert_near(altered("shrink:25%", -8), -6, 0);
    assert_near(altered("bias:-0.5", 2), 1.5, 0);
    assert_near(altered("bits:2", 5.1), 6, 0);
    assert_near(altered("bits:24", 0.1), 0.1F, 0);
    assert_near(altered("bits:53", 0.1), 0.1, 0);
    assert_near(altered("gaussian:0.8", 0), 0, 0);
}

static void bad_texts_are_refused_by_name(void **state) {
    (void)state;
    const char *texts[] = {"",         "gauss:1", "gaussian", "gaussian:", "gaussian:-1",
                           "bias:nan", "bits:0",  "bits:2.5", "steps:10%", "float32:1",
                           "shrink:2", "bias:1x"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        Error error = {0};
        ErrorSource source;
        assert_int_equal(error_source_parse(texts[i], &source, &error), VADMM_ERROR_USAGE);
        assert_non_null(strstr(error.message, texts[i]));
    }
}

// A standard normal cut off at 3 has variance 0.97334.
static void noise_is_bounded_centred_and_keyed_by_its_index(void **state) {
    (void)state;
    enum { COUNT = 50000 };
    static double exact[COUNT];
    static double noisy[COUNT];
    ErrorSource source = {SOURCE_GAUSSIAN, 0.3};
    vector_fill(COUNT, -10, exact);
    error_source_apply(&source, &(NoiseKey){5, 9, 0}, COUNT, exact, noisy);
    double mean = 0;
    double variance = 0;
    for (int i = 0; i < COUNT; i++) {
        assert_near(noisy[i], -10, 3);
        mean += (noisy[i] + 10) / COUNT;
        variance += square(noisy[i] + 10) / COUNT;
    }
    assert_near(mean, 0, 5 / sqrt(COUNT));
    assert_near(variance, 0.97334, 5 * sqrt(2.0 / COUNT));
    double alone = 0;
    error_source_apply(&source, &(NoiseKey){5, 9, 777}, 1, exact, &alone);
    assert_near(alone, noisy[777], 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sources_do_what_they_say),
        cmocka_unit_test(bad_texts_are_refused_by_name),
        cmocka_unit_test(noise_is_bounded_centred_and_keyed_by_its_index),
    };
    return RUN_TESTS(tests);
}
