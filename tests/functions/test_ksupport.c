#include "support/harness.h"

#include "base/random.h"
#include "base/vector.h"
#include "functions/penalty/ksupport_norm.h"

enum { MOST = 40 };

static void check_prox(int64_t size, const double *point, int64_t k, double beta,
                       const double *expected) {
    double scratch[KSUPPORT_SCRATCH * MOST], fast[MOST], slow[MOST];
    ksupport_prox(size, point, k, beta, fast, scratch);
    ksupport_prox_two_loops(size, point, k, beta, 1, slow, scratch);
    for (int64_t i = 0; i < size; i++) {
        assert_near(fast[i], expected[i], expected[i] == 0 ? 0 : 1e-15);
        assert_near(slow[i], expected[i], 1e-15);
    }
}

static void known_values_are_reached(void **state) {
    (void)state;
    check_prox(3, (double[]){3, 2, 1}, 2, 1, (double[]){1.5, 1, 0});
    check_prox(4, (double[]){1, -3, 2, 4}, 2, 2, (double[]){0, -1.75, 0.75, 8 / 3.0});
    check_prox(3, (double[]){1, 1, 1}, 2, 1, (double[]){0.4, 0.4, 0.4});
    check_prox(3, (double[]){0, 2, 0}, 2, 1, (double[]){0, 1, 0});
    double scratch[KSUPPORT_SCRATCH * 3];
    for (int exponent = -200; exponent <= 200; exponent += 200) {
        double unit = pow(10, exponent);
        const double values[] = {unit, -5 * unit, 2 * unit};
        assert_near(ksupport_norm(3, values, 1, scratch) / unit, 8, 1e-14);
        assert_near(ksupport_norm(3, values, 2, scratch) / unit, sqrt(34), 1e-14);
        assert_near(ksupport_norm(3, values, 7, scratch) / unit, sqrt(30), 1e-14);
        assert_near(ksupport_dual_norm(3, values, 1, scratch) / unit, 5, 1e-14);
        assert_near(ksupport_dual_norm(3, values, 2, scratch) / unit, sqrt(29), 1e-14);
    }
    assert_true(isnan(ksupport_norm(3, (double[]){1, NAN, 2}, 2, scratch)));
    assert_true(isnan(ksupport_dual_norm(3, (double[]){1, NAN, 2}, 2, scratch)));
}

// Every other seed gives small integers, and so ties and zeros.
static void draw_point(uint64_t seed, int64_t size, double *point) {
    for (int64_t i = 0; i < size; i++) {
        double value = 1.5 * random_normal(seed, 0, (uint64_t)i);
        point[i] = seed % 2 ? trunc(value) : value;
    }
}

static void check_fenchel_equality(int64_t size, const double *point, int64_t k, double beta,
                                   const double *w) {
    double scratch[KSUPPORT_SCRATCH * MOST], rest[MOST];
    vector_combine(size, point, -1, w, rest);
    double value = square(ksupport_norm(size, w, k, scratch)) / (2 * beta);
    double conjugate = beta * square(ksupport_dual_norm(size, rest, k, scratch)) / 2;
    assert_near(value + conjugate, vector_dot(size, w, rest), 1e-12 * value);
}

static void both_proxes_agree_and_are_optimal(void **state) {
    (void)state;
    double scratch[KSUPPORT_SCRATCH * MOST], point[MOST], fast[MOST], slow[MOST];
    for (uint64_t seed = 0; seed < 600; seed++) {
        int64_t size = 1 + (int64_t)(random_bits(seed, 1, 0) % MOST);
        double beta = seed % 3 ? exp(2 * random_normal(seed, 1, 1)) : 1;
        draw_point(seed, size, point);
        for (int64_t k = 1; k <= size + 1; k++) {
            ksupport_prox(size, point, k, beta, fast, scratch);
            ksupport_prox_two_loops(size, point, k, beta, 1, slow, scratch);
            for (int64_t i = 0; i < size; i++)
                assert_near(fast[i], slow[i], 1e-13);
            check_fenchel_equality(size, point, k, beta, fast);
        }
    }
}

static void perforation_errs_more_as_it_skips_more(void **state) {
    (void)state;
    const int64_t skips[] = {1, 2, 50};
    double scratch[KSUPPORT_SCRATCH * MOST], point[MOST], exact[MOST], rough[MOST];
    double error[3] = {0};
    for (uint64_t seed = 0; seed < 100; seed += 2) {
        draw_point(seed, MOST, point);
        ksupport_prox(MOST, point, 10, 1, exact, scratch);
        for (int i = 0; i < 3; i++) {
            ksupport_prox_two_loops(MOST, point, 10, 1, skips[i], rough, scratch);
            vector_add(MOST, -1, exact, rough);
            error[i] += vector_norm(MOST, rough);
        }
    }
    assert_true(error[0] < 1e-12 && 1e-3 < error[1] && error[1] < error[2]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_values_are_reached),
        cmocka_unit_test(both_proxes_agree_and_are_optimal),
        cmocka_unit_test(perforation_errs_more_as_it_skips_more),
    };
    return RUN_TESTS(tests);
}
