// The first rows of a table, from which its form is told. Every rank takes the same sample.
#ifndef VADMM_IO_TABLE_SAMPLE_H
#define VADMM_IO_TABLE_SAMPLE_H

#include <string.h>

#include "io/reader/reader.h"

enum { SAMPLE_ROWS = 256 };

typedef struct {
    Field *fields;
    int64_t count;
    int64_t extent;         // up to the last field that is not empty
    int64_t filled;         // fields that are not empty
    int64_t numbers, words; // the other fields are missing values
    int64_t line, offset, next_line, next_offset;
    bool after_blank;
} SampleRow;

typedef struct {
    Arena arena;
    char separator;
    SampleRow rows[SAMPLE_ROWS]; // without blank lines and comments
    int64_t count;
    SampleRow comment; // the last one before the first row, without a '#' that is no part of a name
    int64_t comments;  // how many were passed over
    bool hash_rows;    // no other rows were found, so lines that start with "# " count
    int64_t usual_count;       // of fields in a row
    int64_t width;             // the greatest extent among the rows of the usual count
    int64_t names_below_notes; // the row of the header, where that is certain and not 0
} Sample;

// A sample, and the parts of the table in it.
typedef struct {
    Sample sample;
    const SampleRow *names; // or NULL
    const SampleRow *rows;
    int64_t count;
} SampledTable;

// Sets the source's separator, by option or by trial, and samples the table. Free the sample's
// arena also after a failure.
vadmm_status sample_table(const Reader *reader, Source *source, Sample *sample);

// As cell_read, with either decimal mark; infinity counts as a number.
CellKind sample_cell(Field cell, double *value);

// Empty beyond the end of the row.
static inline Field sample_field(const SampleRow *row, int64_t column) {
    const char *nothing = "";
    return column < row->count ? row->fields[column] : (Field){.begin = nothing, .end = nothing};
}

static inline bool same_text(Field a, Field b) {
    return field_length(a) == field_length(b) && !memcmp(a.begin, b.begin, (size_t)field_length(a));
}

// `text` is a header that starts with '#'.
bool hash_belongs_to_name(const char *text, const char *end, char separator);

#endif
