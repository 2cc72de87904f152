// The steps of `verify` that the program and vadmm_verify_data share.
#ifndef VADMM_API_VERIFICATION_H
#define VADMM_API_VERIFICATION_H

#include "api/options.h"
#include "study/scheme.h"

typedef struct {
    StudySettings settings;
    SchemeRecipe recipe;
    FitSettings fit;
    PosedModel model;
    Study study;
    Model fitted; // by --scheme fit
    double final_objective;
} ModelVerification;

// Not collective. Fills `settings` and `recipe`, and refuses what the scheme does not take.
vadmm_status verification_configure(const vadmm_options *options, ModelVerification *verification,
                                    Error *error);

// Collective, once `fit` and `model` are filled. Fills the rest, in the arena.
vadmm_status verification_run(ModelVerification *verification, const Rows *rows,
                              const StudyCallbacks *callbacks, Arena *arena, Error *error);

#endif
