// A Newton step on a face of an orthant, found by the root. The border of the Hessian is
// eliminated, and conjugate gradients run on its Schur complement. Coefficients that cross zero
// leave the face.
#ifndef VADMM_SOLVE_POLISH_FACE_STEP_H
#define VADMM_SOLVE_POLISH_FACE_STEP_H

#include "linalg/implicit_gram.h"

typedef struct {
    ImplicitGram *hessian;
    int64_t size;
    // The caller sets these, in the units of the Hessian. A step changes `live` and `descent`.
    bool *live;      // the face
    double *sign;    // of the orthant; 0 where there is no kink
    double *ridge;   // the penalty's curvature
    double *descent; // minus the subgradient of least size
    double damping;  // Levenberg's, relative to the diagonal
    bool eliminated; // the caller clears it after forming the Hessian

    double *step;
    double *diagonal; // of the columns, once they are orthogonal to the intercept

    const double *z;
    double unit;     // of the step, while it is sought
    double *left;    // the Schur complement's diagonal, without the ridge and the damping
    double *inverse; // of the same with them; 0 off the face and on the border
    double *residual;
    double *base;                    // the step as it was when the face last shrank
    int count, place[WIDEST_BORDER]; // of the border's live members
    double block_damping;            // that their block was given
    double *factor;                  // of their block, L L'
    float *coupling;                 // a row of L^-1 H for each
    float *narrow;
} FaceStep;

void face_step_allocate(FaceStep *face, ImplicitGram *hessian, Arena *arena);

// From z, until the residual has shrunk by `reduction`. False when it has run into its limit.
bool face_step_find(FaceStep *face, const double *z, double reduction);

// The mean of a column of the design, under the Hessian's weights; 0 without an intercept.
double face_step_mean(const FaceStep *face, int64_t j);

#endif
