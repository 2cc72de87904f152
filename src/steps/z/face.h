// The Cholesky factor of a principal submatrix that gains and loses coordinates.
#ifndef VADMM_STEPS_Z_FACE_H
#define VADMM_STEPS_Z_FACE_H

#include "base/arena.h"
#include "base/stop.h"

typedef struct {
    int64_t size, count;
    int64_t *member; // the coordinates, in the factor's order
    bool *holds;     // by coordinate
    double *factor;  // lower, column-major, with columns `size` apart
    double shift;    // added to the diagonal, relative to it, where rounding made that necessary
    double *scratch;
    StopTest stop; // makes a large update fail
} Face;

Face face_create(int64_t size, Arena *arena);
void face_clear(Face *face);

// Becomes the factor of  matrix + diag(ridge)  on the wanted coordinates, by the cheapest route.
// Neither may have changed on the members since face_clear. False if no factor exists.
bool face_update(Face *face, const double *matrix, const double *ridge, const bool *wanted);

// Solves for values that are in the order of the members.
void face_solve(const Face *face, double *values);

#endif
