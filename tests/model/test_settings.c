// Ranks: 1 3
#include "support/harness.h"

#include <math.h>

#include "support/referee.h"

static void every_metric_and_accuracy_rule_certifies(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Example example = example_draw(loss_at(index), &L1_PENALTY, PLAIN, false, (uint64_t)index);
        const char *const names[] = {"curvature", "curvature", "diagonal", "scalar"};
        for (MetricChoice metric = METRIC_AUTO; metric <= METRIC_SCALAR; metric++) {
            example.settings.metric = metric;
            certified_fit(&example);
            assert_string_equal(example.report.metric, names[metric]);
        }
        example.settings.metric = METRIC_AUTO;
        for (AccuracyChoice rule = ACCURACY_EXACT; rule <= ACCURACY_RELATIVE; rule++) {
            example.settings.accuracy = rule;
            certified_fit(&example);
        }
        example_free(&example);
    }
}

static void the_iteration_alone_certifies(void **state) {
    (void)state;
    for (int64_t index = 0; index < 30; index++) {
        Example example =
            example_draw(loss_at(index % 6), penalty_at(index / 6), PLAIN, false, (uint64_t)index);
        example.settings.polish = false;
        example.settings.tolerance = 1e-4;
        example.settings.rho = index % 4 ? 1 : 3;
        example.settings.dual_step = index % 5 ? 1 : 1.5;
        Model model = certified_fit(&example);
        assert_true(model.iterations > 0 && model.polish_steps == 0);
        assert_string_equal(example.report.polish, "none");
        example_free(&example);
    }
}

static void the_residual_rule_stops_with_a_true_gap(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index); index++) {
        Example example = example_draw(loss_at(index), &L1_PENALTY, PLAIN, false, (uint64_t)index);
        FitSettings *settings = &example.settings;
        settings->stop = STOP_ON_RESIDUALS;
        settings->metric = METRIC_SCALAR;
        settings->polish = false;
        int64_t iterations[2];
        for (int tight = 0; tight <= 1; tight++) {
            settings->absolute_tolerance = settings->relative_tolerance = tight ? 1e-4 : 1e-1;
            assert_int_equal(example_fit(&example), VADMM_OK);
            Outcome outcome = example.fit.model.outcome;
            assert_true(outcome == OUTCOME_RESIDUALS_MET ||
                        (tight && outcome == OUTCOME_CERTIFIED));
            assert_true(referee_accepts(&example, outcome == OUTCOME_CERTIFIED));
            iterations[tight] = example.fit.model.iterations;
        }
        assert_true(iterations[0] < iterations[1]);
        example_free(&example);
    }
}

static bool stop_on_last_rank(void *context, const Progress *progress) {
    (void)context;
    return progress->iteration == 2 && test_team()->rank == test_team()->size - 1;
}

static void early_stops_report_the_model_that_they_return(void **state) {
    (void)state;
    const Outcome outcomes[] = {OUTCOME_ITERATION_LIMIT, OUTCOME_TIME_LIMIT, OUTCOME_INTERRUPTED};
    int64_t stopped[3] = {0};
    for (int64_t index = 0; index < 90; index++) {
        Example example = example_draw(loss_at(index % 6), penalty_at(index / 6 % 5), PLAIN, true,
                                       (uint64_t)index);
        int64_t way = index / 30;
        example.settings.metric = index % 4 ? METRIC_SCALAR : METRIC_AUTO;
        example.settings.polish = index % 7 == 0;
        example.settings.max_iterations = way == 0 ? 2 : 1000;
        example.settings.time_limit = way == 1 ? 1e-9 : INFINITY;
        example.callbacks.progress = way == 2 ? stop_on_last_rank : NULL;
        assert_int_equal(example_fit(&example), VADMM_OK);
        Model model = example.fit.model;
        assert_true(model.outcome == outcomes[way] || model.outcome == OUTCOME_CERTIFIED);
        assert_in_range(model.iterations, 0, way == 2 ? 3 : 2); // a request travels with the next
        assert_true(referee_accepts(&example, model.outcome == OUTCOME_CERTIFIED));
        stopped[way] += model.outcome == outcomes[way];
        example_free(&example);
    }
    assert_true(stopped[0] > 15 && stopped[1] > 15 && stopped[2] > 15);
}

static bool add_errors(void *sums, const Progress *progress) {
    ((double *)sums)[0] += progress->eps_x;
    ((double *)sums)[1] += progress->eps_z;
    return false;
}

static void the_ledger_adds_up_over_ranks_and_iterations(void **state) {
    (void)state;
    Example example = example_draw(&ABSOLUTE_LOSS, &GROUP_PENALTY, PLAIN, false, 3);
    double sums[2] = {0};
    example.callbacks = (FitCallbacks){.progress = add_errors, .context = sums};
    certified_fit(&example);
    const Report *report = &example.report;
    double over_ranks = 0;
    assert_int_equal(report->ranks, test_team()->size);
    for (int rank = 0; rank < report->ranks; rank++) {
        assert_true(report->per_rank[rank].x_error > 0);
        over_ranks += report->per_rank[rank].x_error;
    }
    assert_near(report->x_error, over_ranks, 1e-12 * over_ranks);
    assert_near(report->x_error, sums[0], 1e-12 * sums[0]);
    assert_near(report->z_error, sums[1], 1e-12 * sums[1]);
    example_free(&example);
}

static void concave_penalties_end_stationary(void **state) {
    (void)state;
    const Shape shapes[] = {PLAIN, ILL_CONDITIONED, REDUNDANT_COLUMNS, SORTED_ROWS, WIDE};
    int64_t faults = 0;
    for (int64_t index = 0; index < 60; index++) {
        const LossType *loss = loss_at(index % 6);
        // Flat penalties leave separable classes no optimum.
        Shape shape =
            loss == &LOGISTIC_LOSS && shapes[index / 12] == WIDE ? PLAIN : shapes[index / 12];
        Example example = example_draw(loss, index / 6 % 2 ? &MCP_PENALTY : &SCAD_PENALTY, shape,
                                       true, (uint64_t)index);
        assert_int_equal(example_fit(&example), VADMM_OK);
        faults += !referee_accepts(&example, true);
        example_free(&example);
    }
    assert_int_equal(faults, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_metric_and_accuracy_rule_certifies),
        cmocka_unit_test(the_iteration_alone_certifies),
        cmocka_unit_test(the_residual_rule_stops_with_a_true_gap),
        cmocka_unit_test(early_stops_report_the_model_that_they_return),
        cmocka_unit_test(the_ledger_adds_up_over_ranks_and_iterations),
        cmocka_unit_test(concave_penalties_end_stationary),
    };
    return RUN_TESTS(tests);
}
