// From checked options to the settings of a study. Nothing here is collective.
#ifndef VADMM_API_STUDY_SETTINGS_H
#define VADMM_API_STUDY_SETTINGS_H

#include "api/options.h"
#include "study/scheme.h"

// The scheme has no matrices yet, and a lambda_x or lambda_z that was not given is NaN.
vadmm_status study_settings_from_options(const vadmm_options *options, StudySettings *settings,
                                         Error *error);

SchemeRecipe scheme_recipe_from_options(const vadmm_options *options);

#endif
