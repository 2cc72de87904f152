// The Hessian of a multinomial model without the terms between different directions of the classes.
// The directions are the classes themselves, or where the penalty allows it, the eigenvectors of
// the intercepts' Hessian: classes that are confused with one another then move together.
// Functions are collective, and give every rank the same bits.
#ifndef VADMM_SOLVE_MULTINOMIAL_PRECONDITIONER_H
#define VADMM_SOLVE_MULTINOMIAL_PRECONDITIONER_H

#include "solve/multinomial/plan.h"

typedef struct {
    const Softmax *model;
    double *basis;    // a direction in each row; NULL for the classes
    double *diagonal; // of the loss, in the model's shape
    double *divisor;  // the same with the penalty's part; 0 off the face
    // The squares of directions rank, rank + ranks and so on, or NULL. One triangle of each keeps
    // the loss's part, and the other holds the factor.
    double *blocks;
    double *rotated, *column;
} ClassPreconditioner;

vadmm_status class_preconditioner_create(const Softmax *model, const ClassPlan *plan, bool rotates,
                                         Arena *arena, ClassPreconditioner *result, Error *error);

// Takes in the coordinates that may move, and what is added to their diagonal. Under a rotation,
// both must be alike for the classes of a column.
void class_preconditioner_factor(const ClassPreconditioner *preconditioner, const bool *live,
                                 const double *added);

void class_preconditioner_apply(const ClassPreconditioner *preconditioner, double *values);

#endif
