// Between the public views of rows and the solver's.
#ifndef VADMM_API_ROWS_H
#define VADMM_API_ROWS_H

#include "base/team.h"
#include "problem/rows.h"
#include "vadmm/data.h"

// Collective. Checks the features, the arrays beside them, and that the ranks describe one data
// set. A copy of CSC input goes in the arena.
vadmm_status rows_accept(Team *team, const vadmm_data *given, Arena *arena, Rows *rows,
                         Error *error);

// Fills `data` and returns it; NULL for NULL.
const vadmm_data *rows_as_data(const vadmm_rows *rows, vadmm_data *data);

// The public view of rows from a reader.
vadmm_data rows_as_view(const Rows *rows);

#endif
