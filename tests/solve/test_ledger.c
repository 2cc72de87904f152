// Ranks: 1 2 3 4 5
//
// Follows whole fits. Each x-step's entry in the ledger is set against an exact solve, and the
// fit's bound against its left side, which the test adds up itself. VADMM_SEEDS=N runs N seeds.
#include "support/harness.h"

#include <stdlib.h>

#include "base/vector.h"
#include "solve/consensus.h"
#include "study/loss_term.h"
#include "study/measured_step.h"
#include "support/example.h"

enum { LOSSES = 6, CONVEX_PENALTIES = 5 };

typedef struct {
    const char *x_step[2]; // that the plan must name, for a smooth loss and for kinks
    MetricChoice metric;
    AccuracyChoice accuracy;
    int64_t rows, columns;
} Route;

typedef struct {
    Arena memory; // of one run
    MeasuredStep exact;
    double true_errors, rounding;
    // Since L last changed: the sum of g(x) + h(z), and each row's sum of weight * X (x - z).
    int64_t version, iterations;
    double values, *row_residuals, *eta;
    int64_t polls, patience;
} Follower;

static void begin_run(Follower *follower, const IterationView *view) {
    Arena *arena = &follower->memory;
    MeasuredStep *exact = &follower->exact;
    arena_free(arena);
    *exact = (MeasuredStep){.size = view->admm->problem.x_size};
    if (exact->size > 0)
        assert_int_equal(loss_term_create(view->problem, exact->size,
                                          view->admm->x_subproblem.metric.kind, &exact->source,
                                          arena, &exact->term, &(Error){0}),
                         VADMM_OK);
    measured_step_allocate(exact, arena);
    follower->row_residuals = ARENA_NEW(arena, double, problem_rows(view->problem));
    follower->eta = ARENA_NEW(arena, double, problem_rows(view->problem));
    follower->version = 0;
}

static void follow(void *context, const IterationView *view) {
    Follower *follower = context;
    const Admm *admm = view->admm;
    const Problem *problem = view->problem;
    if (view->first)
        begin_run(follower, view);
    if (follower->version != admm->x_subproblem.metric_version) {
        follower->version = admm->x_subproblem.metric_version;
        follower->values = 0;
        follower->iterations = 0;
        vector_fill(problem_rows(problem), 0, follower->row_residuals);
    }
    follower->iterations++;
    if (team_is_root(admm->team))
        follower->values += penalty_value(&problem->penalty, admm->z);
    if (follower->exact.size == 0)
        return;
    measured_step_assess(&follower->exact, &admm->x_subproblem, admm->x);
    double loss = follower->exact.term.value(follower->exact.term.context, admm->x);
    double rounding = (problem_has_kinks(problem) ? 1e-13 : 1e-20) * (1 + loss);
    assert_at_most(follower->exact.eps, admm->own_x_error * (1 + 1e-6) + rounding);
    follower->true_errors += follower->exact.eps;
    follower->rounding += rounding;
    follower->values += loss;
    design_predict(&problem->design, admm->residual, follower->eta);
    for (int64_t i = 0; i < problem_rows(problem); i++)
        follower->row_residuals[i] += problem->weight[i] * follower->eta[i];
}

// Neighbouring columns are correlated by up to 0.95, which a diagonal metric does not see.
static Example draw(const Route *route, int64_t number) {
    const PenaltyType *penalty = penalty_at((number + number / LOSSES) % CONVEX_PENALTIES);
    Example example =
        example_draw(loss_at(number % LOSSES), penalty, PLAIN, false, (uint64_t)number);
    Draws *draws = &example.draws;
    int64_t *groups = ARENA_NEW(&example.arena, int64_t, route->columns);
    double kept = 0.95 * sqrt(draw_uniform(draws));
    example.rows = route->rows;
    example.columns = route->columns;
    example.x = ARENA_NEW(&example.arena, double, route->rows * route->columns);
    example.y = ARENA_NEW(&example.arena, double, route->rows);
    for (int64_t i = 0; i < route->rows; i++) {
        double *row = example.x + i * route->columns;
        for (int64_t j = 0; j < route->columns; j++) {
            row[j] = (j ? kept * row[j - 1] : 0) + sqrt(1 - kept * kept) * draw_normal(draws);
            groups[j] = j / 3;
        }
        double y = row[0] - 0.5 * row[3] + 2 * draw_normal(draws);
        example.y[i] = example.settings.loss.type->classifies ? y > 0 : y;
    }
    example.sparse = draw_one_in(draws, 4);
    example.empty_root = draw_one_in(draws, 5);
    example.settings.groups = penalty == &GROUP_PENALTY ? groups : NULL;
    example.settings.k = 2;
    example.settings.metric = route->metric;
    example.settings.accuracy = route->accuracy;
    example.settings.inner_tolerance = route->accuracy == ACCURACY_FIXED ? 1e-4 : NAN;
    example.settings.duals_on_workers = draw_one_in(draws, 2);
    example.settings.rho = route->metric == METRIC_AUTO || draw_one_in(draws, 2) ? 1 : 0.05;
    example.settings.max_iterations = 15;
    return example;
}

static void check_bound(Example *example, const Follower *follower) {
    const FitBound *bound = &example->report.record.bound;
    const Model *model = &example->fit.model;
    int64_t rows = (int64_t)example->report.per_rank[example->team->rank].rows;
    double own = follower->values - vector_dot(rows, example->fit.dual, follower->row_residuals);
    double left = team_total(example->team, own) / (double)follower->iterations - model->objective;
    assert_null(bound->absence);
    assert_int_equal(bound->iterations, follower->iterations);
    assert_at_most(-model->gap - 1e-12, left);
    assert_at_most(left, bound->inexact + 1e-12);
}

static void check_route(const Route *route, int64_t count) {
    const char *seeds = getenv("VADMM_SEEDS");
    int64_t first = 1000 * (int64_t)test_team()->size;
    for (int64_t i = 0; i < count * (seeds ? strtoll(seeds, NULL, 10) : 1); i++) {
        Example example = draw(route, first + i);
        Follower follower = {0};
        example.callbacks = (FitCallbacks){.context = &follower, .inspect = follow};
        assert_int_equal(example_fit(&example), VADMM_OK);
        bool kinks = isinf(example.settings.loss.type->max_curvature);
        double sums[] = {follower.true_errors, follower.rounding};
        team_sum(example.team, sums, 2);
        assert_string_equal(plan_x_step_name(&example.report.record.plan), route->x_step[kinks]);
        assert_at_most(example.report.x_error, 10 * sums[0] + sums[1]);
        check_bound(&example, &follower);
        arena_free(&follower.memory);
        example_free(&example);
    }
}

#define SMOOTH "quasi-newton"
#define KINKED "dual-ascent"

static void in_the_curvature_metric(void **state) {
    (void)state;
    check_route(&(Route){{SMOOTH, KINKED}, METRIC_AUTO, ACCURACY_ADAPTIVE, 200, 12}, LOSSES);
    check_route(&(Route){{SMOOTH, SMOOTH}, METRIC_AUTO, ACCURACY_ADAPTIVE, 600, 6}, LOSSES);
}

static void in_a_simple_metric(void **state) {
    (void)state;
    check_route(&(Route){{SMOOTH, KINKED}, METRIC_DIAGONAL, ACCURACY_ADAPTIVE, 200, 30}, LOSSES);
    check_route(&(Route){{SMOOTH, KINKED}, METRIC_SCALAR, ACCURACY_ADAPTIVE, 200, 12}, LOSSES);
}

static void under_the_other_rules(void **state) {
    (void)state;
    check_route(&(Route){{SMOOTH, SMOOTH ", " KINKED}, METRIC_AUTO, ACCURACY_FIXED, 600, 6},
                LOSSES);
    check_route(&(Route){{SMOOTH, KINKED}, METRIC_AUTO, ACCURACY_RELATIVE, 200, 12}, LOSSES);
}

// Large enough for a sampled metric and a closing iteration.
static void with_the_short_cuts_of_large_data(void **state) {
    (void)state;
    for (int64_t loss = 0; loss_at(loss) && test_team()->size <= 2; loss++) {
        if (loss_has_linear_pieces(&(Loss){loss_at(loss), 0.5, 1, 1.5}))
            continue;
        Example example = draw(&(Route){.rows = 70000, .columns = 30}, LOSSES + loss);
        Follower follower = {0};
        example.callbacks = (FitCallbacks){.context = &follower, .inspect = follow};
        assert_int_equal(example_fit(&example), VADMM_OK);
        assert_int_equal(example.report.record.plan.quality, QUALITY_SAMPLED);
        assert_at_most(example.report.x_error, 10 * team_total(example.team, follower.true_errors));
        check_bound(&example, &follower);
        arena_free(&follower.memory);
        example_free(&example);
    }
}

static bool interrupts(void *context) {
    Follower *follower = context;
    return ++follower->polls > follower->patience;
}

// Exact steps leave no error to speak of, so an error shows that the stop reached inside one.
static void a_step_that_is_stopped_has_a_true_entry(void **state) {
    (void)state;
    for (int64_t loss = 0; loss < LOSSES; loss++) {
        double largest = 0;
        for (int64_t patience = 2; patience < 12; patience += 3) {
            Example example = draw(&(Route){{0}, METRIC_DIAGONAL, ACCURACY_EXACT, 200, 12}, loss);
            Follower follower = {.patience = patience};
            example.callbacks =
                (FitCallbacks){.interrupted = interrupts, .context = &follower, .inspect = follow};
            assert_int_equal(example_fit(&example), VADMM_OK);
            assert_int_equal(example.fit.model.outcome, OUTCOME_INTERRUPTED);
            largest = fmax(largest, team_total(example.team, follower.true_errors));
            arena_free(&follower.memory);
            example_free(&example);
        }
        assert_at_most(1e-10, largest);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(in_the_curvature_metric),
        cmocka_unit_test(in_a_simple_metric),
        cmocka_unit_test(under_the_other_rules),
        cmocka_unit_test(with_the_short_cuts_of_large_data),
        cmocka_unit_test(a_step_that_is_stopped_has_a_true_entry),
    };
    return RUN_TESTS(tests);
}
