// The library's general problem, through its public calls.
// Ranks: 1 3
#include <string.h>

#include "base/vector.h"
#include "support/harness.h"
#include "support/stacked.h"
#include "vadmm/general.h"

typedef struct {
    GeneralProblem drawn;
    vadmm_context *context;
    vadmm_problem *problem;
    vadmm_options *options;
    vadmm_function g, h;
    vadmm_solution *best, *solution;
} Caller;

static double value(void *user, const double *u) {
    return quadratic_value(user, u);
}

// Reports its tolerance as its error, which is a true bound.
static double step(void *user, const vadmm_subproblem *given, double *u) {
    Operator metric = {(OperatorKind)given->metric.kind, given->size, given->size,
                       given->metric.scale, given->metric.values};
    Subproblem own = {
        .size = given->size, .anchor = given->anchor, .slope = given->slope, .metric = metric};
    assert_int_equal(given->point == NULL, metric.kind == OPERATOR_DENSE);
    if (given->point)
        assert_near((given->anchor[0] - given->point[0]) * operator_entry(&metric, 0, 0),
                    given->slope[0], 1e-10);
    quadratic_solve(user, &own, u);
    return given->tolerance;
}

static double rounded_step(void *user, const vadmm_subproblem *given, double *u) {
    step(user, given, u);
    for (int64_t j = 0; j < given->size; j++)
        u[j] = round(64 * u[j]) / 64;
    return 0;
}

static double failing_step(void *user, const vadmm_subproblem *given, double *u) {
    return given->iteration == 2 ? NAN : step(user, given, u);
}

static int stop_at_three(void *user, const vadmm_progress *progress) {
    (void)user;
    return progress->iteration == 3;
}

static void expect(const Caller *caller, vadmm_status status, const char *words) {
    const char *message = vadmm_context_message(caller->context);
    if (words ? !strstr(message, words) : *message)
        fail_msg("unexpected message: '%s'", message);
    assert_int_equal(status == VADMM_OK, words == NULL);
}

static void set(Caller *caller, const char *name, const char *text) {
    expect(caller, vadmm_options_set(caller->options, name, text), NULL);
}

static void open_caller(Caller *caller, uint64_t seed, SchemeFamily family) {
    *caller = (Caller){.drawn = general_problem(seed, test_team()->size, family, false)};
    ProblemBlock *block = &caller->drawn.blocks[test_team()->rank];
    const Operator *matrices[] = {&block->a, &block->b, &block->weight, &block->x_proximal,
                                  &caller->drawn.scheme.z_proximal};
    assert_int_equal(vadmm_context_create(MPI_COMM_WORLD, &caller->context), VADMM_OK);
    expect(caller, vadmm_options_create(caller->context, &caller->options), NULL);
    expect(caller,
           vadmm_problem_create(caller->context, block->g.size, caller->drawn.h.size,
                                block->constraints, &caller->problem),
           NULL);
    for (int name = VADMM_A; name <= VADMM_MZ; name++) {
        const Operator *op = matrices[name];
        vadmm_matrix matrix = {(vadmm_matrix_kind)op->kind, op->scale, op->values};
        expect(caller, vadmm_problem_set_matrix(caller->problem, (vadmm_matrix_name)name, matrix),
               NULL);
    }
    if (block->c)
        expect(caller, vadmm_problem_set_vector(caller->problem, VADMM_C, block->c), NULL);
    caller->g = (vadmm_function){.value = value, .step = step, .user = &block->g};
    caller->h = (vadmm_function){.value = value, .step = step, .user = &caller->drawn.h};
    vadmm_problem_set_functions(caller->problem, &caller->g, &caller->h);
}

static void close_caller(Caller *caller) {
    vadmm_solution_destroy(caller->solution);
    vadmm_solution_destroy(caller->best);
    vadmm_options_destroy(caller->options);
    vadmm_problem_destroy(caller->problem);
    vadmm_context_destroy(caller->context);
    arena_free(&caller->drawn.arena);
}

static void solve(Caller *caller, const char *refusal) {
    vadmm_solution_destroy(caller->best);
    expect(caller, vadmm_solve(caller->problem, caller->options, &caller->best), refusal);
    assert_int_equal(caller->best == NULL, refusal != NULL);
}

static void verify(Caller *caller, const char *refusal) {
    vadmm_solution_destroy(caller->solution);
    expect(caller, vadmm_verify(caller->problem, caller->options, caller->best, &caller->solution),
           refusal);
}

static void each_family_finds_the_optimum_and_restarts_from_it(void **state) {
    (void)state;
    for (SchemeFamily family = 0; family < FAMILY_COUNT; family++) {
        Caller caller;
        open_caller(&caller, 10 + family, family);
        set(&caller, "linearize", family == FAMILY_LINEARISED ? "both" : "none");
        set(&caller, "abs-tol", "1e-9");
        set(&caller, "rel-tol", "0");
        solve(&caller, NULL);
        Stacked serial = stacked_create(&caller.drawn);
        assert_string_equal(vadmm_solution_status(caller.best), "residuals_met");
        for (int64_t j = 0; j < caller.drawn.h.size; j++)
            assert_near(vadmm_solution_vector(caller.best, VADMM_Z)[j], serial.z.optimum.at[j],
                        1e-7);
        assert_near(vadmm_solution_number(caller.best, "objective"),
                    stacked_value(&serial.x, serial.x.optimum) +
                        stacked_value(&serial.z, serial.z.optimum),
                    1e-7);
        for (vadmm_vector_name name = VADMM_X; name <= VADMM_Y; name++)
            vadmm_problem_set_vector(caller.problem, name,
                                     vadmm_solution_vector(caller.best, name));
        set(&caller, "abs-tol", "1e-7");
        solve(&caller, NULL);
        assert_near(vadmm_solution_number(caller.best, "iterations"), 1, 0);
        close_caller(&caller);
    }
}

// The reference is left rough, and so infeasible, on purpose.
static void an_own_inexact_step_is_measured_and_bounded(void **state) {
    (void)state;
    Caller caller;
    open_caller(&caller, 3, FAMILY_PROXIMAL);
    set(&caller, "max-iter", "4");
    solve(&caller, NULL);
    assert_string_equal(vadmm_solution_status(caller.best), "iteration_limit");
    assert_int_equal(vadmm_solution_failures(caller.best, "bound_measured"), -1);
    verify(&caller, "max-iter has no effect");
    set(&caller, "max-iter", NULL);
    set(&caller, "iterations", "60");
    set(&caller, "z-error", "gaussian:0.1");
    caller.g.inexact_step = rounded_step;
    vadmm_problem_set_functions(caller.problem, &caller.g, &caller.h);
    verify(&caller, NULL);
    const vadmm_solution *run = caller.solution;
    double total = vadmm_solution_number(run, "total_eps_x");
    assert_string_equal(vadmm_solution_status(run), "complete");
    assert_true(total > 0 && vadmm_solution_number(run, "total_eps_z") > 0);
    assert_near(team_total(test_team(), vadmm_solution_number(run, "own_eps_x")), total, 1e-12);
    assert_near(vadmm_solution_number(run, "p3"), 1, 0);
    assert_int_equal(vadmm_solution_failures(run, "bound_measured"), 0);
    assert_int_equal(vadmm_solution_failures(run, "bound_inexact"), 0);
    assert_true(isnan(vadmm_solution_trace(run, "eps_x", 61)) &&
                isnan(vadmm_solution_number(run, "x")));
    if (team_is_root(test_team()))
        assert_near(vadmm_solution_trace(run, "bound_measured", 60),
                    vadmm_solution_number(run, "bound_measured"), 0);
    set(&caller, "x-error", "bits:4");
    verify(&caller, "drop one of them");
    set(&caller, "x-error", "float32");
    verify(&caller, "as inexact_step");
    close_caller(&caller);
}

static void the_ledger_sums_what_the_steps_report(void **state) {
    (void)state;
    Caller caller;
    open_caller(&caller, 4, FAMILY_CLASSICAL);
    set(&caller, "max-iter", "2");
    set(&caller, "inner", "summable");
    solve(&caller, "needs inner-tol");
    set(&caller, "inner-tol", "8");
    solve(&caller, NULL);
    assert_near(vadmm_solution_number(caller.best, "total_eps_z"), 8 + 1, 0);
    close_caller(&caller);
}

static void one_rank_can_stop_or_fail_them_all(void **state) {
    (void)state;
    Caller caller;
    open_caller(&caller, 5, FAMILY_WEIGHTED);
    if (test_team()->rank == test_team()->size - 1)
        vadmm_context_set_progress(caller.context, stop_at_three, NULL);
    solve(&caller, NULL);
    assert_string_equal(vadmm_solution_status(caller.best), "interrupted");
    assert_near(vadmm_solution_number(caller.best, "iterations"), 3, 0);
    verify(&caller, NULL);
    assert_string_equal(vadmm_solution_status(caller.solution), "interrupted");
    caller.h.step = failing_step;
    vadmm_problem_set_functions(caller.problem, &caller.g, &caller.h);
    verify(&caller, "a step of h returned NaN in iteration 3");
    solve(&caller, "a step of h returned NaN in iteration 3");
    close_caller(&caller);
}

static void mistakes_are_named(void **state) {
    (void)state;
    const double values[] = {1, 2, 3, NAN};
    Caller caller;
    open_caller(&caller, 6, FAMILY_PROXIMAL);
    verify(&caller, "the reference must be");
    set(&caller, "linearize", "z");
    solve(&caller, "not both");
    set(&caller, "linearize", NULL);
    set(&caller, "gamma", "2");
    solve(&caller, "gamma has no effect");
    set(&caller, "gamma", NULL);
    vadmm_problem_destroy(caller.problem);
    expect(&caller, vadmm_problem_create(caller.context, 1, 0, 1, &caller.problem),
           "z_size must be from 1");
    expect(&caller, vadmm_problem_create(caller.context, 2, 3, 2, &caller.problem), NULL);
    solve(&caller, "g on rank 0 needs");
    vadmm_problem_set_functions(caller.problem, &caller.g, &caller.h);
    solve(&caller, "B on rank 0 is 2 by 3");
    vadmm_matrix matrix = {VADMM_DENSE, 1, values};
    expect(&caller, vadmm_problem_set_matrix(caller.problem, VADMM_L, matrix), "not finite");
    matrix.values = (const double[]){1, 2, 3, 4};
    expect(&caller, vadmm_problem_set_matrix(caller.problem, VADMM_L, matrix), "not symmetric");
    expect(&caller, vadmm_problem_set_vector(caller.problem, VADMM_Z, values + 1),
           "3 finite values");
    close_caller(&caller);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_family_finds_the_optimum_and_restarts_from_it),
        cmocka_unit_test(an_own_inexact_step_is_measured_and_bounded),
        cmocka_unit_test(the_ledger_sums_what_the_steps_report),
        cmocka_unit_test(one_rank_can_stop_or_fail_them_all),
        cmocka_unit_test(mistakes_are_named),
    };
    return RUN_TESTS(tests);
}
