// Whether a set of options suits a use, and is the same on every rank.
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#include "api/fit_settings.h"
#include "api/options.h"
#include "functions/loss/loss.h"
#include "io/number_text.h"

static bool is_penalised(const vadmm_options *options, Use use) {
    (void)use;
    return !option_is(options, OPT_PENALTY, "none");
}

static bool lambda_fits_penalty(const vadmm_options *options, Use use) {
    return is_penalised(options, use) || option_number(options, OPT_LAMBDA) == 0;
}

static bool follows_path(const vadmm_options *options, Use use) {
    return use == FOR_PATH || (is_penalised(options, use) && !option_given(options, OPT_LAMBDA));
}

static bool makes_grid(const vadmm_options *options, Use use) {
    return follows_path(options, use) && !option_given(options, OPT_LAMBDAS);
}

static bool selects(const vadmm_options *options, Use use) {
    return use == FOR_PREDICT || follows_path(options, use);
}

static bool draws_at_random(const vadmm_options *options, Use use) {
    if (use == FOR_PATH)
        return option_given(options, OPT_FOLDS) || option_given(options, OPT_FOLD_COLUMN);
    return use != FOR_FIT || follows_path(options, use);
}

static bool stops_on_residuals(const vadmm_options *options, Use use) {
    return use == FOR_SOLVE || option_is(options, OPT_STOP, "residuals");
}

static bool runs_a_fit(const vadmm_options *options, Use use) {
    return use != FOR_VERIFY || option_is(options, OPT_SCHEME, "fit");
}

static bool truncates(const vadmm_options *options, Use use) {
    (void)use;
    static const char PREFIX[] = "truncate";
    return strncmp(option_text(options, OPT_X_ERROR), PREFIX, strlen(PREFIX)) == 0 ||
           (strncmp(option_text(options, OPT_Z_ERROR), PREFIX, strlen(PREFIX)) == 0 &&
            !option_is(options, OPT_TRUNCATE_RULE, "relative"));
}

static bool generates_dense(const vadmm_options *options, Use use) {
    (void)use;
    return option_number(options, OPT_DENSITY) == 1;
}

static bool has_checkpoint(const vadmm_options *options, Use use) {
    (void)use;
    return option_given(options, OPT_CHECKPOINT);
}

static bool (*const TESTS[])(const vadmm_options *options, Use use) = {
    [IF_IS_PENALISED] = is_penalised,
    [IF_LAMBDA_FITS_PENALTY] = lambda_fits_penalty,
    [IF_FOLLOWS_PATH] = follows_path,
    [IF_MAKES_GRID] = makes_grid,
    [IF_DRAWS_AT_RANDOM] = draws_at_random,
    [IF_STOPS_ON_RESIDUALS] = stops_on_residuals,
    [IF_RUNS_A_FIT] = runs_a_fit,
    [IF_TRUNCATES] = truncates,
    [IF_GENERATES_DENSE] = generates_dense,
    [IF_HAS_CHECKPOINT] = has_checkpoint,
    [IF_SELECTS] = selects,
};

bool option_has_effect(const vadmm_options *options, OptionId id, Use use) {
    const Condition *needs = &option_at(id)->needs;
    if (!(option_at(id)->uses & use))
        return false;
    if (needs->values)
        return option_is(options, needs->option, needs->values);
    return needs->test == ALWAYS || TESTS[needs->test](options, use);
}

static vadmm_status check_many_classes(const vadmm_options *options, Use use, Error *error) {
    static const OptionId LACKED[] = {OPT_GROUPS, OPT_NONNEGATIVE, OPT_LOWER, OPT_UPPER};
    static const struct {
        OptionId id;
        const char *values;
    } TAKEN[] = {{OPT_PENALTY, "none|l1|elastic-net|group|sparse-group"},
                 {OPT_SCORE, "loss|mae|rmse|accuracy"},
                 {OPT_STOP, "gap"},
                 {OPT_INNER, "adaptive"}};
    if (use == FOR_VERIFY)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "verify takes the losses with one vector of coefficients, and not multinomial");
    for (size_t i = 0; i < sizeof LACKED / sizeof *LACKED; i++)
        if (option_given(options, LACKED[i]))
            return FAIL(error, VADMM_ERROR_USAGE, "--loss multinomial does not take --%s%s",
                        option_at(LACKED[i])->name,
                        LACKED[i] == OPT_GROUPS ? "; its groups are the classes of each feature"
                                                : "");
    for (size_t i = 0; i < sizeof TAKEN / sizeof *TAKEN; i++)
        if (option_given(options, TAKEN[i].id) && !option_is(options, TAKEN[i].id, TAKEN[i].values))
            return FAIL(error, VADMM_ERROR_USAGE, "--loss multinomial takes --%s %s, not %s",
                        option_at(TAKEN[i].id)->name, TAKEN[i].values,
                        option_text(options, TAKEN[i].id));
    if (option_number(options, OPT_DUAL_STEP) != 1)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--dual-step has no effect on --loss multinomial, whose multipliers restart in "
                    "every iteration");
    return VADMM_OK;
}

static vadmm_status check_combinations(const vadmm_options *options, Use use, Error *error) {
    if (option_is(options, OPT_PENALTY, "scad") && option_number(options, OPT_CONCAVITY) <= 2)
        return FAIL(error, VADMM_ERROR_USAGE, "--concavity must be above 2 for --penalty scad");
    if (use == FOR_PATH && option_is(options, OPT_PENALTY, "none"))
        return FAIL(error, VADMM_ERROR_USAGE,
                    "a path needs a penalty; with --penalty none there is one model, so use fit");
    if (use == FOR_FIT && option_given(options, OPT_SELECT) &&
        !option_is(options, OPT_SELECT, "best|1se"))
        return FAIL(error, VADMM_ERROR_USAGE, "fit takes --select best or --select 1se, not '%s'",
                    option_text(options, OPT_SELECT));
    const LossType *loss = loss_from_options(options).type;
    if (option_given(options, OPT_CLASS_WEIGHTS) && !loss->classifies)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--class-weights needs classes, and --proportions has shares; use --weights");
    if (option_is(options, OPT_SCORE, "accuracy|auc") && !loss->classifies)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--score %s is for classes; use --loss logistic, or --score rmse or mae",
                    option_text(options, OPT_SCORE));
    if (option_is(options, OPT_SCORE, "mae|rmse") && loss->classifies && !loss->gives_log_odds)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--score %s needs probabilities, which the %s loss does not give; use --score "
                    "accuracy or auc",
                    option_text(options, OPT_SCORE), loss->name);
    return loss->many_classes ? check_many_classes(options, use, error) : VADMM_OK;
}

vadmm_status options_check(const vadmm_options *options, Use use, Error *error) {
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        const Option *option = option_at(id);
        if (!option_given(options, id) || option_has_effect(options, id, use))
            continue;
        if (!(option->uses & use))
            return FAIL(error, VADMM_ERROR_USAGE, "--%s is not an option of %s%s", option->name,
                        use_name(use),
                        id == OPT_LAMBDA && use == FOR_PATH ? "; use --lambdas" : "");
        return FAIL(error, VADMM_ERROR_USAGE, "--%s has no effect here: it applies only %s",
                    option->name, option_condition_text(option).text);
    }
    return check_combinations(options, use, error);
}

static uint32_t checksum(const char *text) {
    return text ? (uint32_t)crc32_z(1, (const unsigned char *)text, strlen(text)) : 0;
}

const char *options_describe(const vadmm_options *options, Use use, Arena *arena) {
    enum { LINE_SIZE = 128, LONGEST_VALUE = 64 };
    char *lines = ARENA_NEW(arena, char, (int64_t)(OPTION_COUNT + 1) * LINE_SIZE);
    if (!lines)
        return NULL;
    char *end = lines + snprintf(lines, LINE_SIZE, "command=%s\n", use_name(use));
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        const Option *option = option_at(id);
        const char *text = option_text(options, id);
        if (!text || option->program_only || option->resumable ||
            !option_has_effect(options, id, use))
            continue;
        if (option->type == OPTION_NUMBER)
            end += snprintf(end, LINE_SIZE, "%s=%s\n", option->name,
                            number_text(option_number(options, id)).text);
        else if (option->type == OPTION_LIST || strlen(text) > LONGEST_VALUE)
            end += snprintf(end, LINE_SIZE, "%s=(checksum %08x)\n", option->name, checksum(text));
        else
            end += snprintf(end, LINE_SIZE, "%s=%s\n", option->name, text);
    }
    return lines;
}

vadmm_status options_agree(Team *team, const vadmm_options *options, Use use, Error *error) {
    // The largest of a value and of its negation show whether all ranks have the same.
    int64_t extremes[OPTION_COUNT][2];
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        extremes[id][0] = option_at(id)->program_only ? 0 : checksum(option_text(options, id));
        extremes[id][1] = -extremes[id][0];
    }
    team_max_counts(team, &extremes[0][0], (int64_t)2 * OPTION_COUNT);
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (extremes[id][0] != -extremes[id][1])
            error_record(error, VADMM_ERROR_USAGE,
                         "the ranks disagree on --%s; set the same options on all of them",
                         option_at(id)->name);
    options_check(options, use, error);
    return team_agree(team, error);
}
