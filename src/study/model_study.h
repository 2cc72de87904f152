// A study of the consensus problem of a model. Its unknowns are the penalised coefficients: those
// of the data's columns, times their deviations if they are standardised. With an intercept, the
// columns and the target are centred, and the intercept of the centred data is the last unknown.
// The functions are collective, and their results live in the arena.
#ifndef VADMM_STUDY_MODEL_STUDY_H
#define VADMM_STUDY_MODEL_STUDY_H

#include "selection/fit.h"
#include "study/study.h"
#include "study/terms/terms.h"

typedef struct {
    Team *team;
    RowLoss g; // its rows may be none
    Penalty h;
    int64_t blocks;   // ranks that have rows
    double curvature; // a typical second derivative of a row's loss near the optimum
    // The Gram matrix's diagonal over all ranks, divided by its geometric mean; 1 where it is zero.
    double *diagonal;
    double diagonal_mean, least_diagonal, largest_diagonal;
    Point reference;
    Fit fit; // that gave the reference
    Report report;
} PosedModel;

// Fits the reference optimum, and poses `scale` times the objective of the fit. If the
// monitor, which may be NULL, interrupts the fit, only `fit` is filled.
vadmm_status model_pose(Team *team, const Rows *rows, const FitSettings *settings, double scale,
                        const Monitor *monitor, Arena *arena, PosedModel *posed, Error *error);

typedef enum { SCHEME_SCALED_PROXIMAL, SCHEME_CLASSICAL, SCHEME_WL, SCHEME_WLM } SchemeChoice;

// A matrix of a kind is the identity, the diagonal of the data's Gram matrix, or that matrix, each
// scaled so that the geometric mean of its diagonal is 1.
typedef struct {
    SchemeChoice scheme;
    OperatorKind weight, x_proximal, z_proximal; // the last two for SCHEME_WLM
    double mx, mz; // Mx = mx rho (its matrix), and Mz = blocks mz rho (its matrix)
} SchemeRecipe;

// Fills the matrices of the scheme. A rho of NaN is chosen to suit the data and P.3. lambda_z is
// taken to be for one block, and is multiplied by their number.
vadmm_status model_scheme(const PosedModel *posed, const SchemeRecipe *recipe, Arena *arena,
                          AdmmScheme *scheme, Error *error);

// `objective`, unless NULL, receives that of the model z at which the study ended.
vadmm_status model_study(const PosedModel *posed, const StudySettings *settings,
                         const StudyMonitor *monitor, Arena *arena, Study *study, double *objective,
                         Error *error);

#endif
