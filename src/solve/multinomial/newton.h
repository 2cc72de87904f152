// The polish of a multinomial model with more coordinates than a square matrix suits: Newton's
// method by conjugate gradients, on the face where the penalty is smooth. A coefficient or a group
// that would pass through zero stays there; only the iteration brings new ones in.
// Functions are collective.
#ifndef VADMM_SOLVE_MULTINOMIAL_NEWTON_H
#define VADMM_SOLVE_MULTINOMIAL_NEWTON_H

#include "linalg/conjugate_gradient.h"
#include "solve/control.h"
#include "solve/multinomial/preconditioner.h"

typedef struct {
    Softmax *model;
    Control *control;
    ClassPreconditioner preconditioner;
    ConjugateGradient solver;
    double damping;   // Levenberg's, as a share of the mean curvature
    int64_t products; // with the Hessian, so far
    bool *live;       // the face
    double *added;    // to the Hessian's diagonal, by the penalty and the damping
    double *radial;   // for each column: a group's curvature lacks radial z z'
    double *descent, *step, *first_step, *start, *image;
} ClassNewton;

// The model has been evaluated. The result must stay where it is.
vadmm_status class_newton_create(Softmax *model, const ClassPlan *plan, Control *control,
                                 Arena *arena, ClassNewton *newton, Error *error);

// Moves the model, if that lowers its objective, and evaluates it.
void class_newton_step(ClassNewton *newton);

#endif
