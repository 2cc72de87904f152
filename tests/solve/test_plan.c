// The plan's choices, on each side of its thresholds.
#include "support/harness.h"

#include <stdio.h>

#include "solve/plan.h"

// Rows split evenly over two ranks, with `per_row` entries in each; 0 stands for dense.
static ProblemShape shape_of(double rows, double columns, double per_row) {
    double entries = rows * (per_row > 0 ? per_row : columns);
    return (ProblemShape){.size = (int64_t)columns + 1,
                          .rows = rows,
                          .sparse = per_row > 0,
                          .own_rows = rows / 2,
                          .own_entries = entries / 2,
                          .gram_cost = entries / 2 * (per_row > 0 ? per_row : columns / 16),
                          .entries = entries};
}

typedef struct {
    double rows, columns, per_row;
    const char *loss, *penalty;
    MetricChoice metric;
    AccuracyChoice accuracy;
    int64_t failures;
    const char *expected;
} Row;

#define AUTO METRIC_AUTO
#define ADAPTIVE ACCURACY_ADAPTIVE

// Metric and quality; quasi-Newton steps + epochs; z-step; relaxation; and what else is on.
static const Row TABLE[] = {
    {442, 10, 0, "squared", "l1", AUTO, ADAPTIVE, 0, "curvature double 1+0 active-set 1.9"},
    {2e5, 500, 0, "squared", "l1", AUTO, ADAPTIVE, 0,
     "curvature 1/6 1+0 active-set 1.9 sample closing"},
    {2e5, 500, 0, "squared", "l1", AUTO, ADAPTIVE, 1, "curvature double 1+0 active-set 1.9"},
    {2e5, 500, 0, "squared", "l1", AUTO, ACCURACY_EXACT, 0,
     "curvature 1/6 500+0 active-set 1.9 hessian closing"},
    {2e4, 500, 0, "logistic", "group", AUTO, ADAPTIVE, 0,
     "curvature single 1+0 semismooth-newton 1.9 closing"},
    {2e5, 100, 0, "huber", "l1", AUTO, ADAPTIVE, 0, "curvature 1/30 1+0 active-set 1.9"},
    {442, 10, 0, "huber", "l1", AUTO, ACCURACY_RELATIVE, 0,
     "curvature double 500+0 active-set 1 hessian"},
    {330, 10, 0, "quantile", "l1", AUTO, ADAPTIVE, 0, "curvature double 1+0 active-set 1.9"},
    {329, 10, 0, "quantile", "l1", AUTO, ADAPTIVE, 0, "curvature double 0+2 active-set 1"},
    {330, 10, 0, "quantile", "l1", AUTO, ADAPTIVE, 1, "curvature double 0+2 active-set 1"},
    {330, 10, 0, "hinge", "l1", AUTO, ACCURACY_EXACT, 0,
     "curvature double 500+500 active-set 1.9 basis"},
    {2e4, 5e5, 100, "hinge", "l1", AUTO, ACCURACY_EXACT, 0, "diagonal double 0+500 prox 1"},
    {50, 399, 0, "logistic", "l1", AUTO, ADAPTIVE, 0, "curvature double 1+0 active-set 1.9"},
    {50, 2000, 0, "logistic", "l1", AUTO, ADAPTIVE, 0, "diagonal double 10+0 prox 1.7"},
    {1e4, 2000, 10, "logistic", "l1", AUTO, ADAPTIVE, 0, "diagonal double 10+0 prox 1.7"},
    {1e4, 4095, 10, "logistic", "l1", METRIC_CURVATURE, ADAPTIVE, 0,
     "curvature double 1+0 active-set 1.9"},
    {1e4, 4096, 10, "logistic", "l1", METRIC_CURVATURE, ADAPTIVE, 0,
     "diagonal double 10+0 prox 1.7 refused"},
    {442, 10, 0, "squared", "l1", METRIC_SCALAR, ADAPTIVE, 0,
     "scalar double 10+0 prox 1.7 hessian"},
};

static void iterations_follow_the_table(void **state) {
    (void)state;
    for (const Row *row = TABLE; row < TABLE + sizeof TABLE / sizeof *TABLE; row++) {
        ProblemShape shape = shape_of(row->rows, row->columns, row->per_row);
        FitSettings settings = fit_default_settings();
        settings.loss.type = loss_named(row->loss);
        settings.metric = row->metric;
        settings.accuracy = row->accuracy;
        Plan plan = plan_choose(&shape, &settings, penalty_named(row->penalty), row->failures);
        char sampling[32];
        char found[160];
        snprintf(sampling, sizeof sampling, "1/%.0f", plan.sample_stride);
        const char *qualities[] = {sampling, "single", "double"};
        snprintf(found, sizeof found, "%s %s %lld+%lld %s %g%s%s%s%s%s", plan_metric_name(&plan),
                 qualities[plan.quality], (long long)plan.smooth_steps, (long long)plan.epochs,
                 plan_z_step_name(&plan), plan.relaxation, plan.forms_hessian ? " hessian" : "",
                 plan.has_basis ? " basis" : "", plan.samples_start ? " sample" : "",
                 plan.may_close ? " closing" : "", plan.metric_refused ? " refused" : "");
        assert_string_equal(found, row->expected);
    }
}

static void settings_switch_short_cuts_off(void **state) {
    (void)state;
    ProblemShape tall = shape_of(2e5, 500, 0);
    FitSettings settings = fit_default_settings();
    assert_true(plan_choose(&tall, &settings, &L1_PENALTY, 0).hands_over);
    settings.dual_step = 1.5;
    settings.stop = STOP_ON_RESIDUALS;
    Plan plan = plan_choose(&tall, &settings, &L1_PENALTY, 0);
    assert_near(plan.relaxation, 1, 0);
    assert_false(plan.may_close || plan.hands_over);
}

static void a_rank_with_few_rows_samples_more_of_them(void **state) {
    (void)state;
    ProblemShape shape = shape_of(640000, 99, 0);
    assert_int_equal(plan_sample_stride(&shape, 320000), 100);
    assert_int_equal(plan_sample_stride(&shape, 8000), 10);
    assert_int_equal(plan_sample_stride(&shape, 0), 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(iterations_follow_the_table),
        cmocka_unit_test(settings_switch_short_cuts_off),
        cmocka_unit_test(a_rank_with_few_rows_samples_more_of_them),
    };
    return RUN_TESTS(tests);
}
