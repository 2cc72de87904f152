// For free columns that are dependent, or nearly so.
#ifndef VADMM_CERTIFICATE_ORTHOGONALISE_H
#define VADMM_CERTIFICATE_ORTHOGONALISE_H

#include "certificate/free_system.h"

// Collective. Changes to a basis in which the Gram matrix is well conditioned, and drops the
// columns that depend on the others. `done` is false if that fails.
vadmm_status orthogonalise_free_system(FreeSystem *system, Arena *arena, bool *done, Error *error);

#endif
