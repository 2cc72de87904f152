#include "study/experiments.h"

#include "base/random.h"
#include "base/vector.h"

enum { ROWS = 500, COLUMNS = 100, SUPPORT = 20 };

// Far from the streams of a study's noise.
static const uint64_t DATA_STREAM = UINT64_C(1) << 62;

#define NOISE(delta)                                                                               \
    {SOURCE_GAUSSIAN, delta}, {                                                                    \
        SOURCE_GAUSSIAN, delta                                                                     \
    }
#define CUT_SHORT(skip)                                                                            \
    {SOURCE_TRUNCATE, 0.02}, {                                                                     \
        SOURCE_PERFORATE, skip                                                                     \
    }

const TrialRecipe EXPERIMENT_TRIALS[TRIAL_COUNT] = {
    {"lasso, 20% noise", SETUP_LASSO, 1.2, NOISE(0.2), 20},
    {"lasso, 80% noise", SETUP_LASSO, 1.2, NOISE(0.8), 20},
    {"lasso, 20% noise, small gamma", SETUP_LASSO, 1.2, NOISE(0.2), 2},
    {"k-support, exact", SETUP_ROBUST, 1.2, {SOURCE_NONE, 0}, {SOURCE_PERFORATE, 1}, 2},
    {"k-support, skip 2", SETUP_ROBUST, 1.2, CUT_SHORT(2), 2},
    {"k-support, skip 50", SETUP_ROBUST, 1.2, CUT_SHORT(50), 2},
    {"one unknown, bias 0.1", SETUP_SCALAR, 0.5, {SOURCE_BIAS, 0.1}, {SOURCE_BIAS, 0.1}, 2},
    {"lasso, 20% shrinkage", SETUP_LASSO, 1.2, {SOURCE_SHRINK, 0.2}, {SOURCE_SHRINK, 0.2}, 2},
};

// A has columns of norm about 1, and b = A w + noise for a w with SUPPORT standard normal entries.
static void draw_rows(uint64_t seed, int64_t first, int64_t count, double *values, double *target) {
    for (int64_t i = 0; i < count; i++) {
        uint64_t row = (uint64_t)(first + i);
        double *entries = values + i * COLUMNS;
        target[i] = 0.1 * random_normal(seed, DATA_STREAM, row);
        for (uint64_t j = 0; j < COLUMNS; j++) {
            entries[j] = random_normal(seed, DATA_STREAM + 1, row * COLUMNS + j) / sqrt(ROWS);
            if (j < SUPPORT)
                target[i] += entries[j] * random_normal(seed, DATA_STREAM + 2, j);
        }
    }
}

// Returns the factor from the mean loss of a fit to the paper's sum.
static double describe(Setup setup, FitSettings *settings) {
    *settings = fit_default_settings();
    settings->intercept = false;
    if (setup == SETUP_SCALAR) { // 0.01 x^2
        settings->penalty = &NO_PENALTY;
        settings->lambda = 0;
        return 0.02;
    }
    double scale = 2.0 * ROWS;   // |Ax - b|^2 + |z|_1
    if (setup == SETUP_ROBUST) { // |Ax - b|_1 / 2 + |z|_sp^2 / 2
        scale = ROWS / 2.0;
        settings->loss.type = &ABSOLUTE_LOSS;
        settings->penalty = &KSUPPORT_PENALTY;
        settings->k = SUPPORT;
    }
    settings->lambda = 1 / scale;
    return scale;
}

static vadmm_status pose(Experiments *experiments, Setup setup, Error *error) {
    Team *team = experiments->team;
    int64_t total = setup == SETUP_SCALAR ? 1 : ROWS;
    int64_t columns = setup == SETUP_SCALAR ? 1 : COLUMNS;
    int64_t first = team_share(total, team->rank, team->size);
    int64_t count = team_share(total, team->rank + 1, team->size) - first;
    double *values = ARENA_NEW(experiments->arena, double, count *columns);
    double *target = ARENA_NEW(experiments->arena, double, count);
    TRY(team_check_memory(team, experiments->arena, error));
    if (setup == SETUP_SCALAR)
        vector_fill(count, 1, values);
    else
        draw_rows(experiments->seed, first, count, values, target);
    Rows rows = {
        .features = {.rows = count, .columns = columns, .values = values, .stride = columns},
        .target = target};
    FitSettings settings;
    double scale = describe(setup, &settings);
    return model_pose(team, &rows, &settings, scale, NULL, experiments->arena,
                      &experiments->models[setup], error);
}

vadmm_status experiments_run(Experiments *experiments, TrialId trial, Error *error) {
    const TrialRecipe *recipe = &EXPERIMENT_TRIALS[trial];
    const PosedModel *model = &experiments->models[recipe->setup];
    if (experiments->done[trial])
        return VADMM_OK;
    if (!model->team)
        TRY(pose(experiments, recipe->setup, error));
    StudySettings settings = study_default_settings();
    settings.scheme = admm_classical(0, recipe->rho);
    settings.scheme.lambda_x = settings.scheme.lambda_z = 1;
    settings.x_error = recipe->x_error;
    settings.z_error = recipe->z_error;
    settings.iterations = experiments->iterations;
    settings.gamma = recipe->gamma_factor * sqrt(M_LN2);
    settings.seed = experiments->seed;
    settings.random_start = recipe->setup != SETUP_SCALAR;
    SchemeRecipe scheme = {.scheme = SCHEME_SCALED_PROXIMAL, .weight = OPERATOR_SCALAR};
    TRY(scheme_create(model, &scheme, experiments->arena, &settings.scheme, error));
    experiments->done[trial] = true;
    return model_study(model, &settings, NULL, experiments->arena, &experiments->studies[trial],
                       NULL, error);
}
