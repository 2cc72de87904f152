#include "problem/settings.h"

#include <math.h>

FitSettings fit_default_settings(void) {
    return (FitSettings){
        .loss = {.type = &SQUARED_LOSS, .tau = 0.5, .delta = 1, .power = 1.5},
        .penalty = &L1_PENALTY,
        .lambda = NAN,
        .l1_ratio = 0.5,
        .concavity = NAN,
        .k = 1,
        .intercept = true,
        .tolerance = 1e-6,
        .max_iterations = 10000,
        .time_limit = INFINITY,
        .absolute_tolerance = 1e-6,
        .relative_tolerance = 1e-4,
        .rho = 1,
        .dual_step = 1,
        .inner_tolerance = NAN,
        .polish = true,
        .lambda_count = 100,
        .lambda_min_ratio = NAN,
        .seed = 1,
    };
}

const char *score_name(ScoreChoice score) {
    static const char *const NAMES[] = {"loss", "mae", "rmse", "accuracy", "auc"};
    return NAMES[score];
}
