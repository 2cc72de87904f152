// The iteration against a serial implementation of the stacked problem.
// Ranks: 1 2 3 5
#include "admm/stopping.h"
#include "base/vector.h"
#include "support/harness.h"
#include "support/stacked.h"

enum { PROBLEMS = 60, ITERATIONS = 8 };

// Solves exactly, then misses by `bias` in each entry and by half the tolerance that it is given.
typedef struct {
    const QuadraticTerm *function;
    double bias;
    int calls;
} SloppyStep;

typedef struct {
    GeneralProblem problem;
    const ProblemBlock *block;
    SloppyStep x_step, z_step;
    Admm admm;
} Trial;

static double sloppy_solve(void *context, const Subproblem *subproblem, double *solution) {
    SloppyStep *step = context;
    double ones[MOST_BLOCK_SIZE];
    vector_fill(MOST_BLOCK_SIZE, 1, ones);
    double curvature = operator_form(&step->function->hessian, ones, ones) +
                       operator_form(&subproblem->metric, ones, ones);
    double miss = step->bias + sqrt(fmin(subproblem->tolerance, 1) / curvature);
    quadratic_solve(step->function, subproblem, solution);
    vector_add(subproblem->size, miss, ones, solution);
    step->calls++;
    return curvature * square(miss) / 2;
}

static void draw_problem(Trial *trial, uint64_t seed) {
    SchemeFamily family = (SchemeFamily)(seed % FAMILY_COUNT);
    *trial = (Trial){.problem = general_problem(seed, test_team()->size, family, false)};
    trial->block = &trial->problem.blocks[test_team()->rank];
    trial->x_step.function = &trial->block->g;
    trial->z_step.function = &trial->problem.h;
}

static void start(Trial *trial, const ExtraSums *extra) {
    Error error = {0};
    AdmmProblem problem = problem_of_rank(&trial->problem, test_team()->rank);
    AdmmScheme scheme = scheme_of_rank(&trial->problem, test_team()->rank);
    problem.x_step = (Step){sloppy_solve, &trial->x_step};
    problem.z_step = (Step){sloppy_solve, &trial->z_step};
    assert_int_equal(admm_create(test_team(), &problem, &scheme, extra, &trial->problem.arena,
                                 &trial->admm, &error),
                     VADMM_OK);
    admm_start(&trial->admm);
}

static void assert_vectors_near(int64_t size, const double *values, const double *expected,
                                double tolerance) {
    for (int64_t i = 0; i < size; i++)
        assert_near(values[i], expected[i], tolerance);
}

static void iterate_both(Trial *trial, Stacked *serial) {
    admm_iterate(&trial->admm);
    stacked_solve_x(serial);
    for (int64_t i = 0; i < serial->x.point.rows; i++)
        serial->x.point.at[i] += trial->x_step.bias;
    stacked_solve_z(serial);
    for (int64_t i = 0; i < serial->z.point.rows; i++)
        serial->z.point.at[i] += trial->z_step.bias;
    stacked_finish(serial);

    const ProblemBlock *block = trial->block;
    Dense y = dense_product(serial->weight, serial->v);
    assert_vectors_near(block->g.size, trial->admm.x, serial->x.point.at + block->first_x, 1e-11);
    assert_vectors_near(serial->z.point.rows, trial->admm.z, serial->z.point.at, 1e-11);
    assert_vectors_near(block->constraints, trial->admm.y, y.at + block->first_constraint, 1e-11);
}

static void assert_residuals_match(const Residuals *residuals, const Stacked *serial) {
    Dense primal = stacked_residual(serial, serial->x.point, serial->z.point);
    Dense move = dense_product(serial->z.map, dense_sum(serial->z.point, -1, serial->z.previous));
    Dense weighted = dense_product(serial->weight, move);
    Dense dual =
        dense_product((Dense){1, weighted.rows, weighted.at, weighted.arena}, serial->x.map);
    assert_near(residuals->primal, vector_norm(primal.rows, primal.at), 1e-11);
    assert_near(residuals->dual, vector_norm(dual.columns, dual.at), 1e-11);
    assert_near(residuals->constraints, (double)primal.rows, 0);
}

static void iterates_and_ledger_equal_the_serial_ones(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < PROBLEMS; seed++) {
        Trial trial;
        draw_problem(&trial, seed);
        AdmmScheme *scheme = &trial.problem.scheme;
        scheme->dual_step = seed % 3 ? 1 : problem_uniform(&trial.problem, 0.3, 1.6);
        scheme->relaxation = seed % 5 ? 1 : problem_uniform(&trial.problem, 0.5, 1.8);
        scheme->duals_on_workers = seed % 7 < 3;
        trial.x_step.bias = problem_uniform(&trial.problem, -0.2, 0.2);
        trial.z_step.bias = problem_uniform(&trial.problem, -0.2, 0.2);
        start(&trial, NULL);
        Stacked serial = stacked_create(&trial.problem);
        Ledger expected = {0};
        for (int k = 0; k < ITERATIONS; k++) {
            iterate_both(&trial, &serial);
            assert_residuals_match(&trial.admm.residuals, &serial);
            assert_near(trial.admm.ledger.last_x, serial.x.eps, 1e-11);
            assert_near(trial.admm.ledger.last_z, serial.z.eps, 1e-11);
            expected.x += serial.x.eps;
            expected.z += serial.z.eps;
        }
        assert_near(trial.admm.ledger.x, expected.x, 1e-10);
        assert_near(trial.admm.ledger.z, expected.z, 1e-10);
        assert_near(team_total(test_team(), trial.admm.ledger.own_x), expected.x, 1e-10);
        assert_int_equal(trial.x_step.calls, trial.block->g.size > 0 ? ITERATIONS : 0);
        assert_int_equal(trial.z_step.calls, team_is_root(test_team()) ? ITERATIONS : 0);
        arena_free(&trial.problem.arena);
    }
}

static void a_new_rho_keeps_the_multiplier(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < PROBLEMS; seed++) {
        Trial trial;
        draw_problem(&trial, seed);
        start(&trial, NULL);
        Stacked before = stacked_create(&trial.problem);
        iterate_both(&trial, &before);
        trial.problem.scheme.rho /= 2;
        admm_set_rho(&trial.admm, trial.problem.scheme.rho);
        Stacked after = stacked_create(&trial.problem);
        after.x.point = before.x.point;
        after.z.point = before.z.point;
        after.v = dense_sum(before.v, 1, before.v);
        iterate_both(&trial, &after);
        iterate_both(&trial, &after);
        arena_free(&trial.problem.arena);
    }
}

static void both_places_for_the_duals_give_the_same_bits(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < PROBLEMS / 4; seed++) {
        Trial trials[2];
        for (int i = 0; i < 2; i++) {
            draw_problem(&trials[i], seed);
            trials[i].problem.scheme.dual_step = 1.3;
            trials[i].problem.scheme.duals_on_workers = i;
            start(&trials[i], NULL);
            vector_fill(trials[i].block->constraints, 0.25, trials[i].admm.y);
            admm_start(&trials[i].admm);
            for (int k = 0; k < ITERATIONS; k++)
                admm_iterate(&trials[i].admm);
        }
        assert_vectors_near(trials[0].block->g.size, trials[0].admm.x, trials[1].admm.x, 0);
        assert_vectors_near(trials[0].problem.h.size, trials[0].admm.z, trials[1].admm.z, 0);
        assert_vectors_near(trials[0].block->constraints, trials[0].admm.y, trials[1].admm.y, 0);
        arena_free(&trials[0].problem.arena);
        arena_free(&trials[1].problem.arena);
    }
}

static void every_scheme_reaches_the_optimum(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < FAMILY_COUNT; seed++) {
        Trial trial;
        draw_problem(&trial, seed);
        start(&trial, NULL);
        do
            admm_iterate(&trial.admm);
        while (!residuals_are_small(&trial.admm.residuals, 1e-8, 0) && trial.admm.iteration < 5000);
        Stacked serial = stacked_create(&trial.problem);
        assert_vectors_near(trial.problem.h.size, trial.admm.z, serial.z.optimum.at, 1e-5);
        arena_free(&trial.problem.arena);
    }
}

static void fixed_and_summable_tolerances_are_kept(void **state) {
    (void)state;
    for (InnerRule rule = INNER_FIXED; rule <= INNER_SUMMABLE; rule++) {
        Trial trial;
        draw_problem(&trial, 1);
        trial.problem.scheme.inner_rule = rule;
        trial.problem.scheme.inner_tolerance = 0.01;
        start(&trial, NULL);
        for (int k = 1; k <= ITERATIONS; k++) {
            double allowed = rule == INNER_FIXED ? 0.01 : 0.01 / (k * k * k);
            admm_iterate(&trial.admm);
            assert_at_most(trial.admm.ledger.last_x, allowed);
            assert_at_most(allowed / (2.01 * test_team()->size), trial.admm.ledger.last_x);
            assert_near(trial.admm.ledger.last_z, allowed / 2, 1e-15);
        }
        arena_free(&trial.problem.arena);
    }
}

static double relative_allowance(const Trial *trial, double ratio) {
    const Admm *admm = &trial->admm;
    double move[MOST_BLOCK_SIZE];
    double moved[MOST_BLOCK_SIZE];
    vector_combine(trial->problem.h.size, admm->z, -1, admm->previous_z, move);
    operator_apply(&trial->block->b, move, moved);
    vector_add(trial->block->constraints, 1, admm->residual, moved);
    double own = operator_form(&trial->block->weight, moved, moved) +
                 operator_form(&trial->block->weight, admm->residual, admm->residual);
    return square(ratio) * admm->scheme.rho * team_total(test_team(), own) / 2;
}

static void the_relative_rule_holds_and_converges(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 2; seed++) {
        Trial trial;
        draw_problem(&trial, seed);
        trial.problem.scheme.inner_rule = INNER_RELATIVE;
        trial.problem.scheme.inner_tolerance = 0.5;
        start(&trial, NULL);
        do {
            admm_iterate(&trial.admm);
            double allowance = relative_allowance(&trial, 0.5);
            assert_at_most(trial.admm.ledger.last_x, allowance * (1 + 1e-6));
            assert_near(trial.admm.ledger.last_z, 0, 0);
        } while (!residuals_are_small(&trial.admm.residuals, 1e-7, 0) &&
                 trial.admm.iteration < 2000);
        Stacked serial = stacked_create(&trial.problem);
        assert_true(trial.admm.ledger.x > 0);
        assert_vectors_near(trial.problem.h.size, trial.admm.z, serial.z.optimum.at, 1e-5);
        arena_free(&trial.problem.arena);
    }
}

static void add_iteration_and_rank(void *context, Admm *admm, double *values) {
    (void)context;
    values[0] = (double)admm->iteration;
    values[1] = admm->team->rank;
}

static void extra_sums_cost_no_collective(void **state) {
    (void)state;
    Team *team = test_team();
    ExtraSums extra = {add_iteration_and_rank, NULL, 2};
    Trial trial;
    draw_problem(&trial, 2);
    trial.problem.scheme.duals_on_workers = true;
    start(&trial, &extra);
    int64_t before = team->traffic.collectives;
    admm_iterate(&trial.admm);
    assert_int_equal(team->traffic.collectives - before, 3);
    assert_near(trial.admm.extra_totals[0], team->size, 0);
    assert_near(trial.admm.extra_totals[1], team->size * (team->size - 1) / 2.0, 0);
    arena_free(&trial.problem.arena);
}

static void the_residual_rules_follow_their_formulas(void **state) {
    (void)state;
    Residuals residuals = {.primal = 1,
                           .dual = 1,
                           .primal_scale = 10,
                           .dual_scale = 10,
                           .constraints = 4,
                           .x_size = 9};
    assert_true(residuals_are_small(&residuals, 0.5, 0));
    assert_false(residuals_are_small(&residuals, 0.4, 0));
    assert_true(residuals_are_small(&residuals, 0, 0.1));
    assert_near(residuals_balance(&residuals), 1, 0);
    residuals.primal = 11;
    assert_near(residuals_balance(&residuals), 2, 0);
    residuals.dual = 111;
    assert_near(residuals_balance(&residuals), 0.5, 0);
    residuals.dual = NAN;
    assert_false(residuals_are_small(&residuals, 1e9, 1e9));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(iterates_and_ledger_equal_the_serial_ones),
        cmocka_unit_test(a_new_rho_keeps_the_multiplier),
        cmocka_unit_test(both_places_for_the_duals_give_the_same_bits),
        cmocka_unit_test(every_scheme_reaches_the_optimum),
        cmocka_unit_test(fixed_and_summable_tolerances_are_kept),
        cmocka_unit_test(the_relative_rule_holds_and_converges),
        cmocka_unit_test(extra_sums_cost_no_collective),
        cmocka_unit_test(the_residual_rules_follow_their_formulas),
    };
    return RUN_TESTS(tests);
}
