// Gives each column of a file its slot, by the options or by a model's schema. Not collective.
#ifndef VADMM_IO_READ_SELECTION_H
#define VADMM_IO_READ_SELECTION_H

#include "io/read/heading.h"

// For the first file: sets reader->slots, and the slot or NO_SLOT of each column.
vadmm_status select_columns(Reader *reader, const Heading *heading, int32_t **slot_of);

// Collective, for formats without names, whose files all have `width` columns.
vadmm_status select_positions(Reader *reader, int64_t width, int32_t **slot_of);

// For a further table: its columns take the slots of their namesakes in the first.
vadmm_status select_like_first(Reader *reader, const Heading *first, const int32_t *first_slots,
                               const Heading *heading, int32_t **slot_of);

// The column that an option names, by name or by position.
vadmm_status find_column(Reader *reader, const Heading *heading, const char *option,
                         const char *text, int64_t *column);

// select_columns under a schema, once the slots are allocated and every column has NO_SLOT.
vadmm_status select_by_schema(Reader *reader, const Heading *heading, int32_t *slot_of);

// Whether the target is none of the columns: a LIBSVM label, or in files of its own.
static inline bool target_is_apart(const Reader *reader) {
    return !reader->reads_targets &&
           (reader->format == FORMAT_LIBSVM || reader->options->target_files.count > 0);
}

#endif
