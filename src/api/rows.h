// Checks a caller's view of its rows before anything follows its pointers.
#ifndef VADMM_API_ROWS_H
#define VADMM_API_ROWS_H

#include "base/team.h"
#include "problem/rows.h"
#include "vadmm/model.h"

// Not collective. Checks the sizes and the sparse structure, not the values.
vadmm_status rows_check_features(const vadmm_rows *given, int rank, Matrix *features, Error *error);

// Collective. Also checks the target and the names, and that the ranks describe one data set.
vadmm_status rows_accept(Team *team, const vadmm_rows *given, Rows *rows, Error *error);

// The public view of rows from a reader.
vadmm_rows rows_as_view(const Rows *rows);

#endif
