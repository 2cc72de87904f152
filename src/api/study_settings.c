#include "api/study_settings.h"

static vadmm_status read_source(const vadmm_options *options, OptionId id, ErrorSource *source,
                                Error *error) {
    Error cause = {0};
    if (error_source_parse(option_text(options, id), source, &cause) == VADMM_OK)
        return VADMM_OK;
    return FAIL(error, cause.status, "--%s: %s", option_at(id)->name, cause.message);
}

vadmm_status study_settings_from_options(const vadmm_options *options, StudySettings *settings,
                                         Error *error) {
    *settings = (StudySettings){.scheme = admm_classical(0, option_number(options, OPT_RHO)),
                                .iterations = option_integer(options, OPT_ITERATIONS),
                                .gamma = option_number(options, OPT_GAMMA),
                                .known = {option_number(options, OPT_EPS_MEAN),
                                          option_number(options, OPT_EPS_MAX),
                                          option_number(options, OPT_RADIUS)},
                                .seed = (uint64_t)option_integer(options, OPT_SEED),
                                .random_start = option_given(options, OPT_RANDOM_START)};
    AdmmScheme *scheme = &settings->scheme;
    scheme->dual_step = option_number(options, OPT_DUAL_STEP);
    scheme->lambda_x = option_number(options, OPT_LAMBDA_X);
    scheme->lambda_z = option_number(options, OPT_LAMBDA_Z);
    scheme->inner_rule = (InnerRule)option_choice(options, OPT_TRUNCATE_RULE);
    scheme->duals_on_workers = option_is(options, OPT_DUALS, "workers");
    TRY(read_source(options, OPT_X_ERROR, &settings->x_error, error));
    TRY(read_source(options, OPT_Z_ERROR, &settings->z_error, error));
    if (scheme->inner_rule == INNER_RELATIVE && settings->z_error.kind == SOURCE_TRUNCATE)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "the relative rule solves the z-step fully; drop --z-error, or use another "
                    "--truncate-rule");
    return VADMM_OK;
}

SchemeRecipe scheme_recipe_from_options(const vadmm_options *options) {
    OperatorKind usual =
        option_is(options, OPT_SCHEME, "wl|wlm") ? OPERATOR_DIAGONAL : OPERATOR_SCALAR;
    bool given = option_given(options, OPT_L_FORM);
    return (SchemeRecipe){.scheme = (SchemeChoice)option_choice(options, OPT_SCHEME),
                          .weight =
                              given ? (OperatorKind)option_choice(options, OPT_L_FORM) : usual,
                          .x_proximal = (OperatorKind)option_choice(options, OPT_MX_FORM),
                          .z_proximal = (OperatorKind)option_choice(options, OPT_MZ_FORM),
                          .mx = option_number(options, OPT_MX),
                          .mz = option_number(options, OPT_MZ)};
}
