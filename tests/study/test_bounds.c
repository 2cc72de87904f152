// The bounds on general problems: against their formulas, and as properties.
// Ranks: 1 2 3
#include "base/vector.h"
#include "study/study.h"
#include "support/harness.h"
#include "support/stacked.h"

typedef struct {
    GeneralProblem problem;
    Stacked serial;
    StudyProblem posed;
    StudySettings settings;
    Study study;
} Trial;

static double value_of(void *context, const double *point) {
    return quadratic_value(context, point);
}

static bool solve(void *context, const Subproblem *subproblem, double *solution) {
    quadratic_solve(context, subproblem, solution);
    return true;
}

static Term term_of(QuadraticTerm *quadratic) {
    return (Term){.context = quadratic,
                  .value = value_of,
                  .exact = solve,
                  .weak_convexity = quadratic->weak_convexity};
}

static void pose(Trial *trial, int64_t iterations) {
    int rank = test_team()->rank;
    ProblemBlock *block = &trial->problem.blocks[rank];
    const Stacked *serial = &trial->serial;
    trial->serial = stacked_create(&trial->problem);
    trial->posed =
        (StudyProblem){.shape = problem_of_rank(&trial->problem, rank),
                       .g = term_of(&block->g),
                       .h = term_of(&trial->problem.h),
                       .reference = {serial->x.optimum.at + block->first_x, serial->z.optimum.at,
                                     dense_product(serial->weight, serial->optimal_v).at +
                                         block->first_constraint}};
    trial->settings = study_default_settings();
    trial->settings.scheme = scheme_of_rank(&trial->problem, rank);
    trial->settings.iterations = iterations;
    trial->settings.seed = trial->problem.seed;
}

// A concave h needs a proximal term to keep its step strongly convex.
static void draw(Trial *trial, uint64_t seed, bool concave, int64_t iterations) {
    SchemeFamily family = concave ? FAMILY_PROXIMAL : (SchemeFamily)(seed % FAMILY_COUNT);
    trial->problem = general_problem(seed, test_team()->size, family, concave);
    pose(trial, iterations);
}

static ErrorSource draw_source(GeneralProblem *problem) {
    SourceKind kind = (SourceKind)problem_uniform(problem, 0, SOURCE_BITS + 1);
    return (ErrorSource){kind, kind == SOURCE_BITS ? floor(problem_uniform(problem, 1, 12))
                                                   : problem_uniform(problem, 0, 0.6)};
}

static void run(Trial *trial) {
    Error error = {0};
    study_run(test_team(), &trial->posed, &trial->settings, NULL, &trial->problem.arena,
              &trial->study, &error);
    assert_string_equal(error.message, "");
}

static const ClaimResult *result_of(const Trial *trial, Column bound) {
    return verdict_on(&trial->study.verdict, bound);
}

static void spoil_reference(Trial *trial) {
    StackedSide *sides[] = {&trial->serial.x, &trial->serial.z};
    for (int side = 0; side < 2; side++)
        for (int64_t i = 0; i < sides[side]->optimum.rows; i++)
            sides[side]->optimum.at[i] += problem_uniform(&trial->problem, -0.5, 0.5);
}

static void the_sound_deterministic_bounds_are_never_violated(void **state) {
    (void)state;
    double closest = INFINITY;
    for (uint64_t seed = 0; seed < 200; seed++) {
        Trial trial;
        draw(&trial, seed, seed % 7 == 0, 40);
        trial.settings.x_error = draw_source(&trial.problem);
        trial.settings.z_error = draw_source(&trial.problem);
        trial.settings.random_start = seed % 3 == 0;
        if (seed % 5 == 0)
            spoil_reference(&trial);
        run(&trial);
        const double *last = trial.study.last_record;
        assert_near(last[COLUMN_SOUND], 1, 0);
        assert_int_equal(trial.study.verdict.iterations, 40);
        assert_int_equal(result_of(&trial, COLUMN_BOUND_MEASURED)->failures, 0);
        assert_int_equal(result_of(&trial, COLUMN_BOUND_MEASURED_PAPER)->failures, 0);
        assert_int_equal(result_of(&trial, COLUMN_BOUND_INEXACT)->failures, 0);
        assert_at_most(last[COLUMN_BOUND_MEASURED], last[COLUMN_BOUND_INEXACT]);
        if (seed % 5 != 0 && seed % 7 != 0) {
            assert_at_most(0, last[COLUMN_LHS_LAGRANGIAN]);
            closest = fmin(closest, last[COLUMN_BOUND_MEASURED] / last[COLUMN_LHS_LAGRANGIAN]);
        }
        arena_free(&trial.problem.arena);
    }
    assert_at_most(closest, 2.5);
}

// The terms of the formulas for one step, from the serial iterates.
typedef struct {
    double excess, measured, inexact, theorem1, theorem2, radius;
} SerialTerms;

static double length(Dense vector) {
    return vector_norm(vector.rows, vector.at);
}

static void add_terms(const StackedSide *side, Dense paper_matrix, SerialTerms *terms) {
    Dense r = dense_sum(side->point, -1, side->exact);
    Dense offset = dense_sum(side->point, -1, side->optimum);
    Dense exact_offset = dense_sum(side->exact, -1, side->optimum);
    terms->excess += stacked_value(side, side->point) - stacked_value(side, side->optimum);
    terms->measured += dense_form(r, side->metric, offset) - dense_form(r, side->metric, r) / 2;
    terms->inexact += sqrt(2 * side->eps * dense_form(offset, side->metric, offset));
    terms->theorem1 += dense_form(r, paper_matrix, offset);
    terms->theorem2 += length(dense_product(paper_matrix, r)) * length(offset);
    terms->radius = fmax(terms->radius, sqrt(dense_form(exact_offset, side->metric, exact_offset)));
}

static void advance_serially(Stacked *serial, const StudySettings *settings, uint64_t iteration) {
    NoiseKey of_x = {settings->seed, iteration * NOISE_STREAMS + NOISE_OF_X, 0};
    NoiseKey of_z = {settings->seed, iteration * NOISE_STREAMS + NOISE_OF_Z, 0};
    stacked_solve_x(serial);
    error_source_apply(&settings->x_error, &of_x, serial->x.point.rows, serial->x.exact.at,
                       serial->x.point.at);
    stacked_solve_z(serial);
    error_source_apply(&settings->z_error, &of_z, serial->z.point.rows, serial->z.exact.at,
                       serial->z.point.at);
    stacked_finish(serial);
}

static void compute_serially(Stacked *serial, const StudySettings *settings, double *record) {
    double count = (double)settings->iterations;
    double d = (dense_form(serial->x.optimum, serial->x.proximal, serial->x.optimum) +
                dense_form(serial->z.optimum, serial->z.metric, serial->z.optimum)) /
               2;
    double v = dense_form(serial->optimal_v, serial->weight, serial->optimal_v) / 2;
    SerialTerms terms = {0};
    double eps = 0;
    double most = 0;
    for (int64_t k = 0; k < settings->iterations; k++) {
        advance_serially(serial, settings, (uint64_t)k);
        terms.theorem1 = terms.theorem2 = 0;
        add_terms(&serial->x, serial->x.proximal, &terms);
        add_terms(&serial->z, serial->z.metric, &terms);
        eps += serial->x.eps + serial->z.eps;
        most = fmax(most, fmax(serial->x.eps, serial->z.eps));
        Dense residual = stacked_residual(serial, serial->x.point, serial->z.point);
        Dense back = dense_sum(serial->z.previous, -1, serial->z.point);
        Dense u = dense_sum(serial->v, 1, dense_product(serial->z.map, back));
        record[COLUMN_LHS_PAPER] += dense_form(u, serial->weight, residual) / count;
        record[COLUMN_LHS_LAGRANGIAN] +=
            dense_form(serial->optimal_v, serial->weight, residual) / count;
    }
    double spread = settings->gamma / sqrt(count);
    record[COLUMN_EPS_X] = serial->x.eps;
    record[COLUMN_EPS_Z] = serial->z.eps;
    record[COLUMN_LHS_PAPER] += terms.excess / count;
    record[COLUMN_LHS_LAGRANGIAN] += terms.excess / count;
    record[COLUMN_BOUND_ERROR_FREE] = d / count;
    record[COLUMN_BOUND_THEOREM1] = (d + eps + terms.theorem1) / count;
    record[COLUMN_BOUND_THEOREM2] = (d + eps + terms.theorem2) / count;
    record[COLUMN_BOUND_THEOREM3] = (d + eps + terms.theorem2 / 2) / count + spread * most;
    record[COLUMN_BOUND_MEASURED] = (d + v + eps + terms.measured) / count;
    record[COLUMN_BOUND_INEXACT] = (d + v + eps + terms.inexact) / count;
    record[COLUMN_BOUND_PROBABILISTIC] =
        (d + v + 2 * eps) / count + 2 * spread * (most + terms.radius * sqrt(most));
}

static void records_equal_a_serial_computation_of_the_stacked_problem(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 40; seed++) {
        Trial trial;
        draw(&trial, seed, false, 12);
        trial.settings.x_error = (ErrorSource){SOURCE_GAUSSIAN, 0.5};
        trial.settings.z_error = (ErrorSource){seed % 3 ? SOURCE_BIAS : SOURCE_GAUSSIAN, 0.2};
        run(&trial);
        double expected[COLUMN_COUNT] = {0};
        compute_serially(&trial.serial, &trial.settings, expected);
        const double *last = trial.study.last_record;
        for (int column = 0; column < COLUMN_COUNT; column++)
            if (expected[column] != 0)
                assert_near(last[column], expected[column], 1e-8 * (1 + fabs(expected[column])));
        assert_at_most(last[COLUMN_LHS_COROLLARY], last[COLUMN_LHS_PAPER]);
        assert_near(trial.study.verdict.eps_x, trial.study.admm.ledger.x, 1e-12);
        assert_near(trial.study.verdict.worst_rank_eps,
                    team_largest(test_team(), trial.study.admm.ledger.own_x), 1e-12);
        arena_free(&trial.problem.arena);
    }
}

static void without_errors_every_bound_holds_and_decays_as_one_over_k(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 20; seed++) {
        Trial trial;
        draw(&trial, seed, false, 64);
        run(&trial);
        const Records *records = &trial.study.records;
        for (int i = 0; i < CLAIM_COUNT; i++) {
            assert_int_equal(trial.study.verdict.claims[i].failures, 0);
            for (int64_t k = 0; records->values && k < records->count; k++) {
                double first = records_row(records, 0)[VERDICT_CLAIMS[i].bound];
                assert_near(records_row(records, k)[VERDICT_CLAIMS[i].bound] * (double)(k + 1),
                            first, 1e-10 * (1 + first));
            }
        }
        assert_near(trial.study.admm.ledger.x + trial.study.admm.ledger.z, 0, 0);
        assert_false(trial.study.verdict.looks_biased);
        arena_free(&trial.problem.arena);
    }
}

// The limits come from a separate long run, so they are fixed before the runs that they cover.
// Starting at the optimum makes D + V zero, and leaves the random terms to do all the work.
static void the_probabilistic_bound_covers_its_stated_rate(void **state) {
    (void)state;
    enum { RUNS = 40 };
    for (uint64_t seed = 0; seed < FAMILY_COUNT; seed++) {
        Trial trial;
        draw(&trial, seed, false, 1000);
        trial.settings.x_error = trial.settings.z_error = (ErrorSource){SOURCE_GAUSSIAN, 0.6};
        trial.settings.gamma = 2.5;
        trial.posed.start = trial.posed.reference;
        run(&trial);
        assert_false(trial.study.verdict.looks_biased);
        trial.settings.known = bounds_limits(&trial.study.bounds);
        trial.settings.iterations = 50;
        int covered = 0;
        for (int i = 0; i < RUNS; i++) {
            trial.settings.seed++;
            run(&trial);
            const ClaimResult *result = result_of(&trial, COLUMN_BOUND_PROBABILISTIC);
            covered += result->left <= result->bound;
        }
        assert_at_most(bounds_tail_probability(EVENTS_SOUND, 2.5) * RUNS, covered);
        arena_free(&trial.problem.arena);
    }
}

// g = 0.01 x^2 and h = 0 on the root, with 0.1 added to both steps.
static void theorem_2_fails_where_the_measured_bound_holds(void **state) {
    (void)state;
    const double zero = 0;
    Trial trial = {.problem = {.ranks = test_team()->size, .x_size = 1, .constraints = 1}};
    trial.problem.h = (QuadraticTerm){1, operator_scalar(1, 0), &zero, 0};
    trial.problem.blocks[0] = (ProblemBlock){.constraints = 1,
                                             .g = {1, operator_scalar(1, 0.02), &zero, 0},
                                             .a = operator_scalar(1, 1),
                                             .b = operator_scalar(1, -1),
                                             .weight = operator_scalar(1, 1)};
    trial.problem.scheme = admm_classical(1, 0.5);
    trial.problem.scheme.lambda_x = trial.problem.scheme.lambda_z = 1;
    pose(&trial, 3000);
    trial.settings.x_error = trial.settings.z_error = (ErrorSource){SOURCE_BIAS, 0.1};
    run(&trial);
    const ClaimResult *published = result_of(&trial, COLUMN_BOUND_THEOREM2);
    assert_true(trial.study.bounds.assumptions.definite);
    assert_true(published->failures > 2900);
    assert_at_most(50 * published->bound, published->left);
    assert_int_equal(result_of(&trial, COLUMN_BOUND_MEASURED)->failures, 0);
    assert_int_equal(result_of(&trial, COLUMN_BOUND_MEASURED_PAPER)->failures, 0);
    assert_true(trial.study.verdict.looks_biased);
    // The fixed point is x = z = 10.1, where eps_x + eps_z = 0.0101 and T_x = T_z = 1.005.
    assert_near(trial.study.verdict.late_error, 1.0201, 1e-6);
    assert_near(trial.study.verdict.noise_floor, 2.0201, 1e-6);
    arena_free(&trial.problem.arena);
}

static void p3_is_checked_and_chosen_lambdas_satisfy_it(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 40; seed++) {
        Trial trial;
        draw(&trial, seed, false, 1);
        run(&trial);
        const Assumptions *found = &trial.study.bounds.assumptions;
        assert_int_equal(found->definite, seed % FAMILY_COUNT >= FAMILY_PROXIMAL);
        trial.settings.scheme.lambda_x = trial.settings.scheme.lambda_z = NAN;
        run(&trial);
        assert_true(found->definite);
        AdmmScheme chosen = trial.study.admm.scheme;
        assert_near(found->z.proximal.least, chosen.lambda_z / 11, 1e-12 * chosen.lambda_z);
        *(seed % 3 ? &chosen.lambda_x : &chosen.lambda_z) *= 0.9;
        trial.settings.scheme = chosen;
        run(&trial);
        assert_false(found->definite || sound_bounds_apply(found));
        arena_free(&trial.problem.arena);
    }
    assert_near(bounds_tail_probability(EVENTS_PUBLISHED, 2 * sqrt(log(2))), 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sound_deterministic_bounds_are_never_violated),
        cmocka_unit_test(records_equal_a_serial_computation_of_the_stacked_problem),
        cmocka_unit_test(without_errors_every_bound_holds_and_decays_as_one_over_k),
        cmocka_unit_test(the_probabilistic_bound_covers_its_stated_rate),
        cmocka_unit_test(theorem_2_fails_where_the_measured_bound_holds),
        cmocka_unit_test(p3_is_checked_and_chosen_lambdas_satisfy_it),
    };
    return RUN_TESTS(tests);
}
