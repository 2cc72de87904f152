// A study of the consensus problem of a model. Its unknowns are the penalised coefficients: those
// of the data's columns, times their deviations if they are standardised. With an intercept, the
// columns and the target are centred, and the intercept of the centred data is the last unknown.
// The functions are collective, and their results live in the arena.
#ifndef VADMM_STUDY_MODEL_STUDY_H
#define VADMM_STUDY_MODEL_STUDY_H

#include "selection/fit.h"
#include "study/loss_term.h"
#include "study/study.h"

typedef struct {
    Team *team;
    Problem problem;  // in the unknowns' units; its rows may be none
    int64_t size;     // of the unknowns
    int64_t blocks;   // ranks that have rows
    double curvature; // a typical second derivative of a row's loss near the optimum
    // The Gram matrix's diagonal over all ranks, divided by its geometric mean; 1 where it is zero.
    double *diagonal;
    double diagonal_mean, least_diagonal, largest_diagonal;
    Point reference;
    const double *optimum; // the same z, in the solver's own units
    Fit fit;               // that gave the reference
    Report report;
} PosedModel;

// Fits the reference optimum, and poses `scale` times the objective of the fit. If the
// callbacks, which may be NULL, interrupt the fit, only `fit` is filled.
vadmm_status model_pose(Team *team, const Rows *rows, const FitSettings *settings, double scale,
                        const FitCallbacks *callbacks, Arena *arena, PosedModel *posed,
                        Error *error);

// `objective`, unless NULL, receives that of the model z at which the study ended.
vadmm_status model_study(const PosedModel *posed, const StudySettings *settings,
                         const StudyCallbacks *callbacks, Arena *arena, Study *study,
                         double *objective, Error *error);

#endif
