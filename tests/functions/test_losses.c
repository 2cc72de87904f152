#include "support/harness.h"

#include <float.h>

#include "base/random.h"
#include "base/vector.h"
#include "functions/loss/elementary.h"
#include "functions/loss/loss.h"

enum { TRIALS = 2000 };

typedef struct {
    double value, slope, curvature;
} Local;

static Loss loss_of(const LossType *type) {
    return (Loss){type, .tau = 0.2, .delta = 0.7};
}

static Local evaluate(const Loss *loss, double target, double eta) {
    Local local;
    LossRows row = {1, &eta, &target, &(double){1}};
    local.value = loss->type->evaluate(loss, &row, &local.slope, &local.curvature);
    return local;
}

static double slack(const Loss *loss, double target, double eta, double t) {
    LossRows row = {1, &eta, &target, &(double){1}};
    return loss->type->slack(loss, &row, &(double){2 * t}, 0.5);
}

static double draw_target(const Loss *loss, uint64_t trial) {
    double target = random_normal(1, 0, trial);
    return loss->type->classifies ? copysign(1, target) : target;
}

static long double textbook_value(const Loss *loss, long double y, long double eta) {
    long double r = fabsl(y - eta);
    if (loss->type == &SQUARED_LOSS || (loss->type == &HUBER_LOSS && r < loss->delta))
        return r * r / 2;
    if (loss->type == &HUBER_LOSS)
        return loss->delta * (r - loss->delta / 2);
    if (loss->type == &QUANTILE_LOSS)
        return r * (y > eta ? loss->tau : 1 - loss->tau);
    if (loss->type == &LOGISTIC_LOSS)
        return log1pl(expl(-y * eta));
    return loss->type == &HINGE_LOSS ? fmaxl(0, 1 - y * eta) : r;
}

static long double textbook_conjugate(const Loss *loss, long double y, long double t) {
    if (loss->type == &LOGISTIC_LOSS)
        return fabsl(t) * logl(fabsl(t)) + (1 - fabsl(t)) * log1pl(-fabsl(t));
    return t * y + (loss->type == &SQUARED_LOSS || loss->type == &HUBER_LOSS ? t * t / 2 : 0);
}

static void check_loss_at(const Loss *loss, uint64_t trial) {
    const double step = 1e-6;
    double y = draw_target(loss, trial);
    double eta = 3 * random_normal(1, 1, trial);
    Local here = evaluate(loss, y, eta);
    Local left = evaluate(loss, y, eta - step);
    Local right = evaluate(loss, y, eta + step);
    assert_near(here.value, (double)textbook_value(loss, y, eta), 1e-15 * here.value);
    assert_near(here.slope, (right.value - left.value) / (2 * step), 1e-7);
    assert_near(here.curvature, (right.slope - left.slope) / (2 * step), 1e-7);
    assert_at_most(here.curvature, loss->type->max_curvature);
    assert_near(slack(loss, y, eta, here.slope), 0, 1e-26);

    DualBox box = loss->type->box(loss, y);
    double lower = fmax(box.lower, -9);
    double t = lower + (fmin(box.upper, 9) - lower) * random_uniform(1, 2, trial);
    long double expected = textbook_value(loss, y, eta) + textbook_conjugate(loss, y, t) - t * eta;
    assert_near(slack(loss, y, eta, t), (double)expected, 1e-14 * (1 + (double)expected));
    assert_true(loss->type == &SQUARED_LOSS || isinf(slack(loss, y, eta, box.upper + 1e-15)));
    assert_true(loss->type == &SQUARED_LOSS || isinf(slack(loss, y, eta, box.lower - 1e-15)));
}

static void losses_match_their_definitions(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Loss loss = loss_of(loss_at(index));
        assert_ptr_equal(loss_named(loss.type->name), loss.type);
        for (uint64_t trial = 0; trial < TRIALS; trial++)
            check_loss_at(&loss, trial);
    }
    assert_null(loss_named("square"));
}

static void proxes_satisfy_the_fenchel_equality(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Loss loss = loss_of(loss_at(index));
        for (uint64_t trial = 0; trial < TRIALS; trial++) {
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
    for (int64_t index = 0; loss_at(index); index++) {
        Loss loss = loss_of(loss_at(index));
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
        LossRows rows = {ROWS, eta, target, weight};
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
        cmocka_unit_test(elementary_functions_are_within_about_an_ulp),
    };
    return RUN_TESTS(tests);
}
