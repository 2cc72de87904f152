#include "api/fit_settings.h"

#include <math.h>

#include "api/lists.h"
#include "base/vector.h"

Loss loss_from_options(const vadmm_options *options) {
    bool shares = option_given(options, OPT_PROPORTIONS);
    return (Loss){.type =
                      shares ? &PROPORTION_LOSS : loss_choice_at(option_choice(options, OPT_LOSS)),
                  .tau = option_number(options, OPT_TAU),
                  .delta = option_number(options, OPT_HUBER_DELTA),
                  .power = option_number(options, OPT_POWER)};
}

static void set_problem(const vadmm_options *options, FitSettings *settings) {
    settings->loss = loss_from_options(options);
    settings->penalty = penalty_at(option_choice(options, OPT_PENALTY));
    settings->lambda = settings->penalty == &NO_PENALTY ? 0 : option_number(options, OPT_LAMBDA);
    settings->l1_ratio = option_number(options, OPT_L1_RATIO);
    settings->concavity = option_number(options, OPT_CONCAVITY);
    settings->k = option_integer(options, OPT_K);
    settings->intercept = !option_given(options, OPT_NO_INTERCEPT);
    settings->standardize = option_given(options, OPT_STANDARDIZE);
    settings->nonnegative = option_given(options, OPT_NONNEGATIVE);
}

// The newer options have no default in the table, so that older checkpoints still match.
static void set_path(const vadmm_options *options, FitSettings *settings) {
    settings->lambda_count = option_integer(options, OPT_LAMBDA_COUNT);
    settings->lambda_min_ratio = option_number(options, OPT_LAMBDA_MIN_RATIO);
    settings->open_grid = !option_given(options, OPT_LAMBDA_COUNT) &&
                          !option_given(options, OPT_LAMBDA_MIN_RATIO) &&
                          !option_given(options, OPT_LAMBDAS);
    settings->folds = option_integer(options, OPT_FOLDS);
    settings->seed = (uint64_t)option_integer(options, OPT_SEED);
    settings->split = (SplitChoice)max_count(option_choice(options, OPT_SPLIT), 0);
    settings->score = (ScoreChoice)max_count(option_choice(options, OPT_SCORE), 0);
    settings->selects_simplest = option_is(options, OPT_SELECT, "1se");
}

static void set_solver(const vadmm_options *options, FitSettings *settings) {
    settings->tolerance = option_number(options, OPT_TOL);
    settings->max_iterations = option_integer(options, OPT_MAX_ITER);
    if (option_given(options, OPT_TIME_LIMIT))
        settings->time_limit = option_number(options, OPT_TIME_LIMIT);
    settings->stop = (StopChoice)option_choice(options, OPT_STOP);
    settings->absolute_tolerance = option_number(options, OPT_ABS_TOL);
    settings->relative_tolerance = option_number(options, OPT_REL_TOL);
    settings->metric = (MetricChoice)option_choice(options, OPT_METRIC);
    settings->rho = option_number(options, OPT_RHO);
    settings->dual_step = option_number(options, OPT_DUAL_STEP);
    settings->accuracy = (AccuracyChoice)option_choice(options, OPT_INNER);
    settings->inner_tolerance = option_number(options, OPT_INNER_TOL);
    settings->duals_on_workers = option_is(options, OPT_DUALS, "workers");
    settings->polish = !option_given(options, OPT_NO_POLISH);
}

static vadmm_status refuse_bounds(const Features *features, int64_t j, const char *cause,
                                  Error *error) {
    if (features->names)
        return FAIL(error, VADMM_ERROR_USAGE, "the feature '%.80s' %s", features->names[j], cause);
    return FAIL(error, VADMM_ERROR_USAGE, "feature %lld %s", (long long)j + 1, cause);
}

// Beside bounds, --nonnegative is one more.
static vadmm_status set_bounds(const vadmm_options *options, const Features *features, Arena *arena,
                               FitSettings *settings, Error *error) {
    double *lower = NULL;
    double *upper = NULL;
    TRY(list_bounds(option_text(options, OPT_LOWER), "lower", -INFINITY, features, arena, &lower,
                    error));
    TRY(list_bounds(option_text(options, OPT_UPPER), "upper", INFINITY, features, arena, &upper,
                    error));
    for (int64_t j = 0; j < features->count; j++) {
        lower[j] = settings->nonnegative ? fmax(lower[j], 0) : lower[j];
        if (lower[j] > upper[j])
            return refuse_bounds(
                features, j, "has a lower bound above its upper bound; correct --lower or --upper",
                error);
        if (settings_leave_out(settings, j) && clamp(0, lower[j], upper[j]) != 0)
            return refuse_bounds(features, j,
                                 "is left out by an infinite penalty factor, but its bounds "
                                 "exclude zero; drop one or the other",
                                 error);
    }
    settings->lower = lower;
    settings->upper = upper;
    settings->nonnegative = false;
    return VADMM_OK;
}

vadmm_status fit_settings_from_options(const vadmm_options *options, const Rows *rows,
                                       const Schema *schema, Arena *arena, FitSettings *settings,
                                       Error *error) {
    *settings = fit_default_settings();
    set_problem(options, settings);
    set_path(options, settings);
    set_solver(options, settings);
    Features features = {rows->features.columns, rows->names, schema};
    if (penalty_is_grouped(settings->penalty) && !settings->loss.type->many_classes)
        TRY(list_groups(option_text(options, OPT_GROUPS), &features, arena, &settings->groups,
                        error));
    if (option_given(options, OPT_PENALTY_FACTORS))
        TRY(list_factors(option_text(options, OPT_PENALTY_FACTORS), &features, arena,
                         &settings->penalty_factors, error));
    if (option_given(options, OPT_LOWER) || option_given(options, OPT_UPPER))
        TRY(set_bounds(options, &features, arena, settings, error));
    if (option_given(options, OPT_CLASS_WEIGHTS))
        TRY(list_class_weights(option_text(options, OPT_CLASS_WEIGHTS), schema, arena,
                               &settings->class_weights, error));
    if (option_given(options, OPT_LAMBDAS))
        TRY(list_lambdas(option_text(options, OPT_LAMBDAS), arena, &settings->lambdas,
                         &settings->lambda_count, error));
    return VADMM_OK;
}
