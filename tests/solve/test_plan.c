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

static const Penalty LASSO = {.type = &L1_PENALTY, .lambda = 1};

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
    {50, 2000, 0, "logistic", "l1", AUTO, ADAPTIVE, 0, "diagonal double 2+0 prox 1.7"},
    {1e4, 2000, 10, "logistic", "l1", AUTO, ADAPTIVE, 0, "diagonal double 2+0 prox 1.7"},
    {1e4, 2000, 10, "logistic", "group", AUTO, ADAPTIVE, 0, "diagonal double 10+0 prox 1.7"},
    {1e4, 500, 10, "logistic", "l1", AUTO, ADAPTIVE, 0, "diagonal double 2+0 prox 1.7"},
    {1e4, 500, 10, "logistic", "l1", AUTO, ADAPTIVE, 1, "curvature double 1+0 active-set 1.9"},
    {5e5, 700, 4, "logistic", "l1", AUTO, ADAPTIVE, 0,
     "curvature 1/3 1+0 active-set 1.9 sample closing"},
    {5e5, 900, 4, "logistic", "l1", AUTO, ADAPTIVE, 0, "diagonal double 2+0 prox 1.7"},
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
        Penalty penalty = {.type = penalty_named(row->penalty), .lambda = 1};
        Plan plan = plan_choose(&shape, &settings, &penalty, row->failures);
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
    assert_true(plan_choose(&tall, &settings, &LASSO, 0).hands_over);
    settings.dual_step = 1.5;
    settings.stop = STOP_ON_RESIDUALS;
    Plan plan = plan_choose(&tall, &settings, &LASSO, 0);
    assert_near(plan.relaxation, 1, 0);
    assert_false(plan.may_close || plan.hands_over);
}

static void a_rank_with_few_rows_samples_more_of_them(void **state) {
    (void)state;
    ProblemShape shape = shape_of(640000, 99, 0);
    assert_int_equal(plan_sample_stride(&shape, 320000), 100);
    assert_int_equal(plan_sample_stride(&shape, 8000), 5);
    assert_int_equal(plan_sample_stride(&shape, 0), 1);
    shape.sparse = true;
    shape.own_entries = shape.own_rows;
    shape.gram_cost = 15 * shape.own_rows;
    assert_int_equal(plan_sample_stride(&shape, 320000), 7);
}

typedef struct {
    double rows, columns, per_row;
    const char *loss;
    double l1_ratio, lambda;
    int64_t failures;
    const char *expected;
} PolishRow;

// The iteration of a fixed hand-over, the polish that follows it, and the basis.
static const PolishRow POLISHES[] = {
    {5000, 500, 0, "quantile", 1, 1, 0, "1 interior newton"},
    {5000, 500, 0, "quantile", 1, 1, 1, "0 newton"},
    {1e5, 100, 0, "quantile", 1, 1, 0, "0 newton"},
    {1e5, 500, 4, "quantile", 1, 1, 0, "1 interior newton"},
    {1e6, 500, 4, "quantile", 1, 1, 0, "0 newton"},
    {5000, 500, 0, "huber", 1, 1, 0, "0 newton"},
    {3e4, 4e5, 200, "hinge", 0, 1e-4, 0, "1 ascent"},
    {3e4, 4e5, 200, "hinge", 0, 1e-4, 1, "0 newton"},
    {3e4, 4e5, 200, "logistic", 0, 10, 0, "1 ascent"},
    {3e4, 4e5, 200, "logistic", 0, 1e-2, 0, "2 orthants"},
    {3e5, 5e3, 8, "logistic", 0, 10, 0, "2 orthants"},
    {3e4, 1e4, 8, "huber", 1, 1, 0, "2 orthants"},
    {100, 1e4, 0, "hinge", 0, 1, 0, "1 interior newton span"},
    {100, 1e4, 0, "hinge", 0, 1, 1, "0 newton"},
    {100, 1e4, 0, "hinge", 0.5, 1, 0, "1 interior newton"},
    {1000, 1e4, 0, "hinge", 0.5, 1, 0, "0 newton"},
    {3000, 1e4, 0, "logistic", 0, 1, 0, "2 orthants"},
    {3000, 1e4, 0, "logistic", 0, 1, 1, "0 newton"},
};

static void polishes_follow_the_table(void **state) {
    (void)state;
    for (const PolishRow *row = POLISHES; row < POLISHES + sizeof POLISHES / sizeof *row; row++) {
        Problem problem = {.shape = shape_of(row->rows, row->columns, row->per_row)};
        FitSettings settings = fit_default_settings();
        settings.loss.type = problem.loss.type = loss_named(row->loss);
        problem.penalty = (Penalty){&ELASTIC_NET_PENALTY, problem.shape.size, row->lambda,
                                    .l1_ratio = row->l1_ratio};
        Plan plan = plan_choose(&problem.shape, &settings, &problem.penalty, row->failures);
        PolishPlan polish =
            plan_polish(&problem.shape, &settings, &problem.penalty,
                        &(Attempts){.failures = row->failures}, RUN_PAUSED, false, true);
        char found[80];
        snprintf(found, sizeof found, "%lld%s%s%s%s%s", (long long)plan.hands_over_at,
                 polish.ascent ? " ascent" : "", polish.interior ? " interior" : "",
                 polish.orthants ? " orthants" : "", polish.newton ? " newton" : "",
                 plan_spans_rows(&problem.shape, &problem, row->failures) ? " span" : "");
        assert_string_equal(found, row->expected);
    }
}

static void a_path_restarts_screens_and_shares_out_its_folds(void **state) {
    (void)state;
    ProblemShape small = shape_of(1e4, 2000, 10);
    ProblemShape large = shape_of(1e5, 500, 0);
    FitSettings settings = fit_default_settings();
    settings.loss.type = &LOGISTIC_LOSS;
    assert_false(plan_choose(&large, &settings, &LASSO, 0).restarts);
    large.lambdas = small.lambdas = 8;
    assert_true(plan_choose(&large, &settings, &LASSO, 0).restarts);
    assert_int_equal(plan_choose(&small, &settings, &LASSO, 0).hands_over_at, 1);
    assert_false(plan_choose(&large, &settings, &LASSO, 1).restarts);
    assert_true(plan_screens(&large, &LASSO));
    assert_false(plan_screens(&large, &(Penalty){.type = &KSUPPORT_PENALTY}));
    assert_true(plan_replicates(&small, &settings, 2, 5));
    assert_false(plan_replicates(&small, &settings, 1, 5) ||
                 plan_replicates(&large, &settings, 2, 5));
    const int64_t needed[] = {150, 200, 300, 301};
    assert_int_equal(plan_segment(&large, 100, needed, 4).lambdas, 3);
    assert_int_equal(plan_segment(&large, 0, needed, 4).lambdas, 0);
    assert_int_equal(plan_segment(&(ProblemShape){.size = 6400}, 0, needed, 4).lambdas, 2);
    assert_true(plan_segment(&large, 100, needed, 3).all &&
                !plan_segment(&large, 100, needed, 2).all);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(iterations_follow_the_table),
        cmocka_unit_test(polishes_follow_the_table),
        cmocka_unit_test(a_path_restarts_screens_and_shares_out_its_folds),
        cmocka_unit_test(settings_switch_short_cuts_off),
        cmocka_unit_test(a_rank_with_few_rows_samples_more_of_them),
    };
    return RUN_TESTS(tests);
}
