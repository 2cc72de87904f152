// Checks a caller's view of its features before anything follows its pointers. Not collective.
#ifndef VADMM_API_FEATURES_H
#define VADMM_API_FEATURES_H

#include "linalg/matrix.h"
#include "vadmm/data.h"

// Copies a vadmm_data of any version into one of ours.
vadmm_status features_take_view(const vadmm_data *given, int rank, vadmm_data *data, Error *error);

// Checks the sizes and the sparse structure, not the values. A copy of CSC input goes in the arena.
vadmm_status features_accept(const vadmm_data *data, int rank, Arena *arena, Matrix *features,
                             Error *error);

static inline vadmm_status features_refuse(int rank, const char *cause, Error *error) {
    return FAIL(error, VADMM_ERROR_USAGE, "the rows of rank %d: %s", rank, cause);
}

#endif
