// The matrices and the default rho of a model's study.
#ifndef VADMM_STUDY_SCHEME_H
#define VADMM_STUDY_SCHEME_H

#include "study/model_study.h"

typedef enum {
    SCHEME_SCALED_PROXIMAL,
    SCHEME_CLASSICAL,
    SCHEME_WL,
    SCHEME_WLM,
    SCHEME_FIT
} SchemeChoice;

// A matrix of a kind is the identity, the diagonal of the data's Gram matrix, or that matrix, each
// scaled so that the geometric mean of its diagonal is 1.
typedef struct {
    SchemeChoice scheme;
    OperatorKind weight, x_proximal, z_proximal; // the last two for SCHEME_WLM
    double mx, mz; // Mx = mx rho (its matrix), and Mz = blocks mz rho (its matrix)
} SchemeRecipe;

// Collective, and not for SCHEME_FIT. Fills the matrices of the scheme. A rho of NaN is chosen to
// suit the data and P.3. lambda_z is taken to be for one block, and is multiplied by their number.
vadmm_status scheme_create(const PosedModel *posed, const SchemeRecipe *recipe, Arena *arena,
                           AdmmScheme *scheme, Error *error);

#endif
