// Studies of random models under every loss, penalty, scheme and error source.
// Ranks: 1 2 3
#include "base/vector.h"
#include "study/scheme.h"
#include "support/general_problem.h"
#include "support/harness.h"

enum { MOST_ROWS = 40, COLUMNS = 5, ITERATIONS = 24, LOSSES = 6, PENALTIES = 7 };

typedef struct {
    GeneralProblem draws; // for its arena and its random numbers
    double values[MOST_ROWS * COLUMNS], target[MOST_ROWS], weights[MOST_ROWS];
    PosedModel model;
    StudySettings settings;
    Snapshot saved;
} Case;

static double uniform(Case *c, double least, double most) {
    return problem_uniform(&c->draws, least, most);
}

static bool chance(Case *c, double probability) {
    return uniform(c, 0, 1) < probability;
}

// Twin rows of opposite class keep an unpenalised classifier finite.
static Rows draw_rows(Case *c, bool classifies) {
    const Team *team = test_team();
    int64_t rows = 2 * (int64_t)uniform(c, 1, MOST_ROWS / 2.0);
    for (int64_t i = 0; i < rows; i++) {
        for (int64_t j = 0; j < COLUMNS; j++)
            c->values[i * COLUMNS + j] = classifies && i % 2 ? c->values[(i - 1) * COLUMNS + j]
                                                             : (double)(j + 1) * uniform(c, -1, 2);
        c->target[i] = classifies ? (double)(i % 2) : c->values[i * COLUMNS] + uniform(c, 0, 3);
        c->weights[i] = uniform(c, 0.1, 3);
    }
    int dedicated = team->size > 1 && chance(c, 0.2);
    int64_t first = team_share(rows, max_count(team->rank - dedicated, 0), team->size - dedicated);
    int64_t end = team_share(rows, team->rank + 1 - dedicated, team->size - dedicated);
    return (Rows){.features = {.rows = end - first,
                               .columns = COLUMNS,
                               .values = c->values + first * COLUMNS,
                               .stride = COLUMNS},
                  .target = c->target + first,
                  .weights = c->weights + first};
}

static ErrorSource draw_source(Case *c) {
    static const double VALUES[] = {0, 0.4, 0.2, -0.05, 5, 1e-3, 2, 2, 0};
    SourceKind kind = (SourceKind)uniform(c, 0, SOURCE_OWN);
    return (ErrorSource){kind, VALUES[kind]};
}

static void draw(Case *c, uint64_t seed) {
    static const int64_t GROUPS[COLUMNS] = {0, 0, 1, 1, 1};
    Error error = {0};
    *c = (Case){.draws = {.seed = seed}, .settings = study_default_settings()};
    FitSettings fit = fit_default_settings();
    fit.loss.type = loss_at((int64_t)seed % LOSSES);
    fit.penalty = penalty_at((int64_t)seed % PENALTIES);
    fit.lambda = fit.penalty == &NO_PENALTY ? 0 : uniform(c, 0.01, 0.1);
    fit.k = 2;
    fit.groups = GROUPS;
    fit.intercept = chance(c, 0.7);
    fit.standardize = chance(c, 0.5);
    fit.nonnegative = chance(c, 0.2);
    Rows rows = draw_rows(c, fit.loss.type->classifies);
    model_pose(test_team(), &rows, &fit, 1, NULL, &c->draws.arena, &c->model, &error);
    assert_string_equal(error.message, "");

    double kinds = penalty_is_convex(fit.penalty) ? 3 : 2;
    SchemeRecipe recipe = {.scheme = (SchemeChoice)uniform(c, 0, 4), .mx = 0.3, .mz = 0.2};
    recipe.weight = (OperatorKind)uniform(c, 0, kinds);
    recipe.x_proximal = (OperatorKind)uniform(c, 0, 3);
    recipe.z_proximal = (OperatorKind)uniform(c, 0, kinds);
    c->settings.scheme = admm_classical(0, NAN);
    c->settings.scheme.lambda_x = c->settings.scheme.lambda_z = NAN;
    c->settings.scheme.duals_on_workers = chance(c, 0.5);
    c->settings.iterations = ITERATIONS;
    c->settings.x_error = draw_source(c);
    c->settings.z_error = draw_source(c);
    c->settings.random_start = chance(c, 0.3);
    assert_int_equal(
        scheme_create(&c->model, &recipe, &c->draws.arena, &c->settings.scheme, &error), VADMM_OK);
}

static Study run(Case *c, const StudyCallbacks *callbacks) {
    Error error = {0};
    Study study;
    model_study(&c->model, &c->settings, callbacks, &c->draws.arena, &study, NULL, &error);
    assert_string_equal(error.message, "");
    return study;
}

static void the_sound_bounds_hold_for_every_model(void **state) {
    (void)state;
    for (uint64_t trial = 0; trial < (uint64_t)2 * LOSSES * PENALTIES; trial++) {
        Case c;
        draw(&c, 1000 * (uint64_t)test_team()->size + trial);
        Study study = run(&c, NULL);
        const Model *reference = &c.model.fit.model;
        assert_int_equal(study.end, STUDY_COMPLETE);
        assert_true(sound_bounds_apply(&study.bounds.assumptions));
        assert_near(study.reference_objective, reference->objective,
                    1e-10 * (1 + reference->objective));
        assert_int_equal(verdict_on(&study.verdict, COLUMN_BOUND_MEASURED)->failures, 0);
        assert_int_equal(verdict_on(&study.verdict, COLUMN_BOUND_MEASURED_PAPER)->failures, 0);
        assert_int_equal(verdict_on(&study.verdict, COLUMN_BOUND_INEXACT)->failures, 0);
        if (study.bounds.assumptions.convex)
            assert_at_most(-reference->gap - 1e-12, study.last_record[COLUMN_LHS_LAGRANGIAN]);
        arena_free(&c.draws.arena);
    }
}

static bool stop_half_way(void *context, const double *record) {
    (void)context;
    return test_team()->rank == test_team()->size - 1 && 2 * record[COLUMN_ITERATION] == ITERATIONS;
}

static vadmm_status keep(void *context, const Snapshot *snapshot, bool stopping, Error *error) {
    (void)error;
    Snapshot *saved = context;
    if (stopping) {
        archive_bytes(&saved->shared, snapshot->shared.bytes, snapshot->shared.size);
        archive_bytes(&saved->local, snapshot->local.bytes, snapshot->local.size);
        saved->ranks = snapshot->ranks;
    }
    return VADMM_OK;
}

static void a_resumed_study_has_the_same_bits(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < (uint64_t)LOSSES * SOURCE_OWN / 2; seed++) {
        Case c;
        draw(&c, seed + 100 * (uint64_t)test_team()->size);
        Study whole = run(&c, NULL);
        Study first = run(&c, &(StudyCallbacks){stop_half_way, NULL, {&c.saved, NULL, keep}});
        assert_int_equal(first.end, STUDY_INTERRUPTED);
        Study resumed = run(&c, &(StudyCallbacks){.store.resume = &c.saved});
        assert_int_equal(resumed.records.count, ITERATIONS);
        if (whole.records.values)
            assert_memory_equal(resumed.records.values, whole.records.values,
                                (size_t)(ITERATIONS * records_width(&whole.records)) *
                                    sizeof(double));
        assert_near(resumed.admm.ledger.own_x, whole.admm.ledger.own_x, 0);
        archive_free(&c.saved.shared);
        archive_free(&c.saved.local);
        arena_free(&c.draws.arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sound_bounds_hold_for_every_model),
        cmocka_unit_test(a_resumed_study_has_the_same_bits),
    };
    return RUN_TESTS(tests);
}
