#include <math.h>

#include "base/random.h"
#include "support/harness.h"

enum { DRAWS = 100000 };

// The first known-answer vector that Random123 publishes for philox2x64 with 10 rounds.
static void bits_are_those_of_philox(void **state) {
    (void)state;
    assert_int_equal(random_bits(0, 0, 0), UINT64_C(0xca00a0459843d731));
    assert_int_not_equal(random_bits(1, 0, 0), random_bits(0, 1, 0));
    assert_int_not_equal(random_bits(0, 1, 0), random_bits(0, 0, 1));
}

// Each tolerance is five standard errors.
static void draws_have_the_right_moments_and_streams_are_unrelated(void **state) {
    (void)state;
    double uniform = 0;
    double powers[5] = {0};
    double product = 0;
    for (uint64_t i = 0; i < DRAWS; i++) {
        double draw = random_uniform(7, 0, i);
        assert_true(draw > 0 && draw < 1);
        uniform += draw / DRAWS;
        double normal = random_normal(7, 1, i);
        for (int power = 1; power <= 4; power++)
            powers[power] += pow(normal, power) / DRAWS;
        product += normal * random_normal(7, 2, i) / DRAWS;
    }
    double error = 5 / sqrt(DRAWS);
    assert_near(uniform, 0.5, error / sqrt(12));
    assert_near(powers[1], 0, error);
    assert_near(powers[2], 1, error * sqrt(2));
    assert_near(powers[4], 3, error * sqrt(96));
    assert_near(product, 0, error);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bits_are_those_of_philox),
        cmocka_unit_test(draws_have_the_right_moments_and_streams_are_unrelated),
    };
    return RUN_TESTS(tests);
}
