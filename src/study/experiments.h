// The runs behind the paper's figures and the counterexamples. docs/experiments.md describes them.
#ifndef VADMM_STUDY_EXPERIMENTS_H
#define VADMM_STUDY_EXPERIMENTS_H

#include "study/scheme.h"

typedef enum { SETUP_LASSO, SETUP_ROBUST, SETUP_SCALAR, SETUP_COUNT } Setup;

typedef enum {
    TRIAL_NOISE_20,
    TRIAL_NOISE_80,
    TRIAL_NOISE_20_SMALL_GAMMA,
    TRIAL_EXACT,
    TRIAL_SKIP_2,
    TRIAL_SKIP_50,
    TRIAL_BIAS,
    TRIAL_SHRINK,
    TRIAL_COUNT
} TrialId;

typedef struct {
    const char *title;
    Setup setup;
    double rho;
    ErrorSource x_error, z_error;
    double gamma_factor; // gamma over sqrt(log 2)
} TrialRecipe;

enum { PAPER_ITERATIONS = 3000 };
extern const TrialRecipe EXPERIMENT_TRIALS[TRIAL_COUNT];

// Runs each trial once, however many figures show it. The caller fills the first four fields and
// zeroes the rest.
typedef struct {
    Team *team;
    Arena *arena;
    uint64_t seed;
    int64_t iterations;
    PosedModel models[SETUP_COUNT];
    Study studies[TRIAL_COUNT];
    bool done[TRIAL_COUNT];
} Experiments;

// Collective. Leaves the result in experiments->studies.
vadmm_status experiments_run(Experiments *experiments, TrialId trial, Error *error);

#endif
