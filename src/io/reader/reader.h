// What the readers of all formats share: the files, the block of rows they fill, faults and notes.
#ifndef VADMM_IO_READER_READER_H
#define VADMM_IO_READER_READER_H

#include "base/team.h"
#include "io/read_options.h"
#include "io/text/cell.h"
#include "io/text/location.h"
#include "io/text/records.h"

typedef enum { FORMAT_UNKNOWN, FORMAT_TABLE, FORMAT_LIBSVM, FORMAT_MARKET, FORMAT_NPY } Format;
typedef enum { HEADER_UNKNOWN, HEADER_YES, HEADER_NO } HeaderChoice;

// The options that are given as text. Zero means that the file decides.
typedef struct {
    Format format;
    char separator, point;
    HeaderChoice header;
    const char *encoding;
} Choices;

enum { MAX_NOTES = 24 };

typedef struct {
    const char *items[MAX_NOTES];
    int64_t count;
} Notes;

// The columns that are kept, each in a slot: first the features, then the target and the weights.
typedef struct {
    int64_t features;
    bool has_target;
    bool named;
    const char **names;             // of each slot; the last two may be NULL
    bool *categorical;              // of each slot: by the user's word or the model's
    int64_t width, target_position; // as in a Schema
} Slots;

enum { EXTRA_SLOTS = 2, NO_SLOT = -1 };

static inline int64_t target_slot(const Slots *slots) {
    return slots->features;
}

static inline int64_t weight_slot(const Slots *slots) {
    return slots->features + 1;
}

typedef struct Levels Levels;

// This rank's rows, laid out like a Matrix, with NaN for what is missing.
typedef struct {
    Arena memory; // of the features alone, which categories replace
    int64_t rows, columns;
    double *values;
    int64_t *row_start;
    int32_t *column;
    double *target, *weights;
    bool has_gaps;
    Levels **levels; // of each slot of a table that holds text; its cells hold their numbers
    int64_t index_base;
} Block;

typedef struct {
    Team *team;
    const ReadOptions *options;
    Choices choices;
    Format format;
    Source *sources;
    int64_t source_count;
    bool reads_targets; // these are the target files
    Arena *kept;        // lives as long as the dataset
    Arena scratch;
    Notes *notes;
    Slots slots;
    Block block;
    Error *error;
    Location fault; // of the error, if it has a line
} Reader;

// Whether the target is none of the columns: a LIBSVM label, or in files of its own.
static inline bool target_is_apart(const Reader *reader) {
    return !reader->reads_targets &&
           (reader->format == FORMAT_LIBSVM || reader->options->target_files.count > 0);
}

// Keeps the fault that comes first in the files. Ranks hold rows in order, so team_agree then
// picks the same one on any number of ranks. `name` is the column's, or NULL.
void reader_fault(Reader *reader, Location place, const char *name, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
#define FAULT(reader, ...) (reader_fault(reader, __VA_ARGS__), VADMM_ERROR_INPUT)

// Judges a value that is not a finite number: NaN is missing, which --missing drop allows. Under a
// schema the target may always be missing.
void reader_odd_value(Reader *reader, Location place, const char *name, double value,
                      bool is_target);
void reader_check_weight(Reader *reader, Location place, double weight);

// The number in a word of a format without text; anything else is a fault.
double reader_number(Reader *reader, Location place, Field word, bool is_target);

vadmm_status reader_file_changed(const Reader *reader, int64_t file);

static inline vadmm_status reader_no_rows(const Reader *reader) {
    return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: the file has no rows of data",
                reader->sources[0].path);
}

// The first file sets `width`, and the others must have it.
vadmm_status reader_check_block_width(const Reader *reader, int64_t file, int64_t columns,
                                      int64_t *width);

// Every rank must make the same notes.
void reader_note(Reader *reader, const char *format, ...) __attribute__((format(printf, 2, 3)));

// Collective: team_agree, with the state of the arenas. `own` is this rank's status.
vadmm_status reader_agree_on_error(Reader *reader);
static inline vadmm_status reader_agree(Reader *reader, vadmm_status own) {
    vadmm_status agreed = reader_agree_on_error(reader);
    return agreed != VADMM_OK ? agreed : own;
}

// Collective, after allocations: `granted` says that none of them gave NULL.
static inline vadmm_status reader_check_memory(Reader *reader, bool granted) {
    return reader_agree(reader, granted ? VADMM_OK : VADMM_ERROR_MEMORY);
}

// Collective: finds the size of each source.
vadmm_status reader_measure(Reader *reader);

// Over all files and ranks, before any are dropped.
int64_t reader_total_rows(const Reader *reader);

// The first of `total` items that a rank gets; rank == size gives the total.
int64_t reader_share(const Reader *reader, int64_t total, int64_t rank);

#endif
