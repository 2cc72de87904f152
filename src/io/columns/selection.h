// Gives each column of a file its slot, by the options or by a model's schema. Not collective.
#ifndef VADMM_IO_COLUMNS_SELECTION_H
#define VADMM_IO_COLUMNS_SELECTION_H

#include "io/columns/heading.h"

// For the first file: sets reader->slots, and the slot or NO_SLOT of each column.
vadmm_status select_columns(Reader *reader, const Heading *heading, int32_t **slot_of);

// Collective, for formats without names, whose files all have `width` columns.
vadmm_status select_positions(Reader *reader, int64_t width, int32_t **slot_of);

// The same for a sparse matrix. Where each column has the slot of its own number, `slot_of` is NULL
// and nothing is spent on a column.
vadmm_status select_sparse_positions(Reader *reader, int64_t width, int32_t **slot_of);

// For a further table: its columns take the slots of their namesakes in the first.
vadmm_status select_like_first(Reader *reader, const Heading *first, const int32_t *first_slots,
                               const Heading *heading, int32_t **slot_of);

#endif
