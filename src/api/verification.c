#include "api/verification.h"

#include <math.h>

#include "api/study_settings.h"
#include "study/fit_study.h"

static vadmm_status check_fit_scheme(const vadmm_options *options, Error *error) {
    static const OptionId REFUSED[] = {OPT_X_ERROR, OPT_Z_ERROR, OPT_RANDOM_START, OPT_CHECKPOINT};
    for (size_t i = 0; i < sizeof REFUSED / sizeof *REFUSED; i++)
        if (option_given(options, REFUSED[i]))
            return FAIL(error, VADMM_ERROR_USAGE,
                        "--scheme fit runs a fit as it is, and takes no --%s",
                        option_at(REFUSED[i])->name);
    if (!penalty_is_convex(penalty_at(option_choice(options, OPT_PENALTY))))
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--scheme fit needs a convex penalty; the other schemes take this one");
    return VADMM_OK;
}

vadmm_status verification_configure(const vadmm_options *options, ModelVerification *verification,
                                    Error *error) {
    TRY(study_settings_from_options(options, &verification->settings, error));
    verification->recipe = scheme_recipe_from_options(options);
    if (!option_given(options, OPT_RHO))
        verification->settings.scheme.rho = NAN;
    return verification->recipe.scheme == SCHEME_FIT ? check_fit_scheme(options, error) : VADMM_OK;
}

vadmm_status verification_run(ModelVerification *verification, const Rows *rows,
                              const StudyCallbacks *callbacks, Arena *arena, Error *error) {
    const PosedModel *model = &verification->model;
    StudySettings *settings = &verification->settings;
    if (verification->recipe.scheme == SCHEME_FIT) {
        TRY(fit_study(model, rows, &verification->fit, settings, callbacks, arena,
                      &verification->study, &verification->fitted, error));
        verification->final_objective = verification->fitted.objective;
        return VADMM_OK;
    }
    TRY(scheme_create(model, &verification->recipe, arena, &settings->scheme, error));
    return model_study(model, settings, callbacks, arena, &verification->study,
                       &verification->final_objective, error);
}
