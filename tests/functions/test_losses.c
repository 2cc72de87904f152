#include "support/harness.h"

#include <float.h>

#include "base/random.h"
#include "base/vector.h"
#include "functions/loss/elementary.h"
#include "functions/loss/loss.h"
#include "support/referee.h"

enum { TRIALS = 2000 };

typedef struct {
    double value, slope, curvature;
} Local;

static Loss loss_of(const LossType *type) {
    return (Loss){type, .tau = 0.2, .delta = 0.7, .power = 1.3};
}

// The table's, and then the one that has no row there.
static const LossType *type_at(int64_t index) {
    return loss_at(index) || !loss_at(index - 1) ? loss_at(index) : &PROPORTION_LOSS;
}

static Local evaluate(const Loss *loss, double target, double eta) {
    Local local;
    LossRows row = {1, &eta, &target, .weight = &(double){1}};
    local.value = loss->type->evaluate(loss, &row, &local.slope, &local.curvature);
    return local;
}

static double slack(const Loss *loss, double target, double eta, double t) {
    LossRows row = {1, &eta, &target, .weight = &(double){1}};
    return loss->type->slack(loss, &row, &(double){2 * t}, 0.5);
}

static double draw_target(const Loss *loss, uint64_t trial) {
    double target = random_normal(1, 0, trial);
    if (loss->type->accepts && trial % 5 == 0 && loss->type->accepts(0))
        return 0;
    if (loss->type->accepts)
        return loss->type->log_link ? exp(target) : fmin(fabs(target), 1);
    return loss->type->classifies ? copysign(1, target) : target;
}

static void check_loss_at(const Loss *loss, uint64_t trial) {
    const double step = 1e-6;
    double y = draw_target(loss, trial);
    double eta = 3 * random_normal(1, 1, trial);
    Local here = evaluate(loss, y, eta);
    // Under a log link the rounding of eta - log(y) counts at the slope.
    double size = loss->type->log_link ? here.curvature + fabs(here.slope) : 0;
    double rounding = 2e-15 * size * (loss->type->log_link ? fabs(eta) + 2 : 0);
    Local left = evaluate(loss, y, eta - step);
    Local right = evaluate(loss, y, eta + step);
    assert_near(here.value, (double)referee_loss(loss, y, eta),
                (loss->type->piecewise ? 1e-15 : 2e-15) * here.value + rounding);
    assert_near(here.slope, (right.value - left.value) / (2 * step), 1e-7 * fmax(1, size));
    assert_near(here.curvature, (right.slope - left.slope) / (2 * step), 1e-7 * fmax(1, size));
    assert_at_most(here.curvature, loss->type->max_curvature);
    assert_near(slack(loss, y, eta, here.slope), 0,
                1e-26 + square(rounding) / fmax(here.curvature, 1e-9));

    DualBox box = loss->type->box(loss, y);
    double lower = fmax(box.lower, -9);
    double t = lower + (fmin(box.upper, 9) - lower) * random_uniform(1, 2, trial);
    long double expected = referee_loss(loss, y, eta) + referee_conjugate(loss, y, t) - t * eta;
    assert_near(slack(loss, y, eta, t), (double)expected,
                1e-14 * (1 + (double)expected) + 10 * rounding +
                    (loss->type->has_power ? 1e-8 * (double)expected : 0));
    assert_true(isinf(box.upper) || isinf(slack(loss, y, eta, box.upper + 1e-15)));
    assert_true(isinf(box.lower) || isinf(slack(loss, y, eta, box.lower * (1 + 1e-15) - 1e-15)));
}

static void losses_match_their_definitions(void **state) {
    (void)state;
    for (int64_t index = 0; type_at(index); index++) {
        Loss loss = loss_of(type_at(index));
        assert_true(loss_named(loss.type->name) == loss.type || loss.type == &PROPORTION_LOSS);
        for (uint64_t trial = 0; trial < TRIALS; trial++)
            check_loss_at(&loss, trial);
    }
    assert_null(loss_named("square"));
}

static void proxes_satisfy_the_fenchel_equality(void **state) {
    (void)state;
    for (int64_t index = 0; type_at(index); index++) {
        Loss loss = loss_of(type_at(index));
        for (uint64_t trial = 0; loss.type->prox && trial < TRIALS; trial++) {
            double y = draw_target(&loss, trial);
            double step = exp(3 * random_normal(2, 0, trial));
            double eta = (1 + step) * random_normal(2, 1, trial);
            double u = loss.type->prox(&loss, y, eta, step);
            DualBox box = loss.type->box(&loss, y);
            double t = clamp((eta - u) / step, box.lower, box.upper);
            assert_near(u + step * t, eta, 1e-14 * (1 + step));
            assert_near(slack(&loss, y, u, t), 0, 1e-10 * (1 + step));
        }
    }
}

static void weighted_sums_match_single_rows(void **state) {
    (void)state;
    enum { ROWS = 1037 };
    double eta[ROWS], target[ROWS], weight[ROWS], slope[ROWS];
    for (int64_t index = 0; type_at(index); index++) {
        Loss loss = loss_of(type_at(index));
        double value = 0;
        double half_slack = 0;
        for (uint64_t i = 0; i < ROWS; i++) {
            target[i] = draw_target(&loss, i);
            weight[i] = (double)(i % 3);
            eta[i] = 3 * random_normal(3, 0, i);
            Local local = evaluate(&loss, target[i], eta[i]);
            value += weight[i] * local.value;
            half_slack += weight[i] * slack(&loss, target[i], eta[i], local.slope / 2);
        }
        eta[0] = INFINITY; // of no weight
        LossRows rows = {ROWS, eta, target, .weight = weight};
        assert_near(loss.type->evaluate(&loss, &rows, slope, NULL), value, 1e-13 * value);
        assert_near(loss.type->slack(&loss, &rows, slope, 0.5), half_slack, 1e-13 * half_slack);
        slope[4] = NAN;
        assert_true(isnan(loss.type->slack(&loss, &rows, slope, 0.5)));
        slope[4] = 0;
        eta[4] = NAN;
        assert_true(isnan(loss.type->slack(&loss, &rows, slope, 0.5)));
        assert_true(isnan(loss.type->evaluate(&loss, &rows, slope, NULL)) && isnan(slope[4]));
    }
}

static void logistic_loss_holds_at_extremes(void **state) {
    (void)state;
    Loss loss = loss_of(&LOGISTIC_LOSS);
    const double margins[] = {705, 1000, 1e300};
    for (int i = 0; i < 3; i++) {
        double margin = margins[i];
        Local wrong = evaluate(&loss, -1, margin);
        assert_true(wrong.value == margin && wrong.slope == 1);
        assert_near(wrong.curvature, 0, 1e-300);
        assert_near(evaluate(&loss, 1, margin).value, 0, 1e-300);
        assert_near(slack(&loss, -1, margin, 1), 0, 1e-300);
        assert_near(slack(&loss, 1, margin, 0), 0, 1e-300);
        assert_near(slack(&loss, -1, margin, 0), margin, 1e-15 * margin);
        assert_near(slack(&loss, 1, margin, -0.5), margin / 2 - log(2), 1e-15 * margin);
        assert_near(loss.type->prox(&loss, -1, margin, 2), margin - 2, 1e-15 * margin);
    }
    // A slope that is off by d leaves d^2 / (2 curvature), far below the rounding of the loss.
    Local local = evaluate(&loss, 1, 0.3);
    assert_near(slack(&loss, 1, 0.3, local.slope + 1e-11), 1e-22 / (2 * local.curvature), 1e-25);
}

static void a_log_link_does_not_overflow(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Loss loss = loss_of(loss_at(index));
        for (int side = -1; loss.type->log_link && side <= 1; side += 2) {
            Local far = evaluate(&loss, 3, side * 1e5);
            assert_true(far.value > 1e4 && far.slope * side > 0);
            assert_true(isfinite(square(far.value) + square(far.slope) + square(far.curvature)));
        }
    }
}

static double ulps(double value, long double exact) {
    return (double)fabsl(value - exact) / ldexp(DBL_EPSILON, ilogbl(exact));
}

static void elementary_functions_are_within_about_an_ulp(void **state) {
    (void)state;
    for (uint64_t trial = 0; trial < 100000; trial++) {
        double x = 708 * pow(random_uniform(4, 0, trial), 6);
        double y = exp(-x);
        assert_at_most(ulps(exp_of_minus(x), expl(-x)), 1.2);
        assert_at_most(ulps(log_one_plus(y), log1pl(y)), 1.2);
        assert_at_most(ulps(log_with_excess(x, x - 1), logl(x)), 1.2);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(losses_match_their_definitions),
        cmocka_unit_test(proxes_satisfy_the_fenchel_equality),
        cmocka_unit_test(weighted_sums_match_single_rows),
        cmocka_unit_test(logistic_loss_holds_at_extremes),
        cmocka_unit_test(a_log_link_does_not_overflow),
        cmocka_unit_test(elementary_functions_are_within_about_an_ulp),
    };
    return RUN_TESTS(tests);
}
