// What the readers of all formats share: the files, the block of rows they fill, faults and notes.
#ifndef VADMM_IO_READER_READER_H
#define VADMM_IO_READER_READER_H

#include "base/team.h"
#include "io/read_options.h"
#include "io/text/cell.h"
#include "io/text/location.h"
#include "io/text/records.h"

typedef enum {
    FORMAT_UNKNOWN,
    FORMAT_TABLE,
    FORMAT_LIBSVM,
    FORMAT_MARKET,
    FORMAT_NPY,
    FORMAT_ARFF,
    FORMAT_NPZ,
    FORMAT_HDF5,
} Format;

static inline bool format_has_cells(Format format) {
    return format == FORMAT_TABLE || format == FORMAT_ARFF;
}

// Holds several arrays, each under a name.
static inline bool format_is_container(Format format) {
    return format == FORMAT_NPZ || format == FORMAT_HDF5;
}

static inline bool format_is_binary(Format format) {
    return format == FORMAT_NPY || format_is_container(format);
}

typedef enum { HEADER_UNKNOWN, HEADER_YES, HEADER_NO } HeaderChoice;

// The options that are given as text. Zero means that the file decides.
typedef struct {
    Format format;
    char separator, point;
    HeaderChoice header;
    const char *encoding;
    const MissingWords *missing; // NULL for the usual ones
} Choices;

// The columns that are kept, each in a slot: first the features, then the target and the extras.
// The arrays are NULL for a sparse matrix that is taken whole, whose columns may be very many.
typedef struct {
    int64_t features;
    bool has_target;
    bool named;
    const char **names;             // of each slot; those after the features may be NULL
    bool *categorical;              // of each slot: by the word of the user, the file or the model
    int32_t *positions;             // of each slot in the first file, from 1
    bool *by_name;                  // of each slot: a flag can give its name
    const char **marks;             // of each slot, as in a SourceColumn; NULL if none has one
    int64_t width, target_position; // as in a Schema
    char separator, point;          // as in a Schema
    bool *refused;                  // of each slot: it has a problem; NULL if none has
    TextList truth_labels;          // FALSE and TRUE as the target spells them, if it does
} Slots;

enum { EXTRA_SLOTS = 1 + EXTRA_COLUMNS, NO_SLOT = -1 };

static inline int64_t target_slot(const Slots *slots) {
    return slots->features;
}

static inline int64_t extra_slot(const Slots *slots, Extra extra) {
    return slots->features + 1 + extra;
}

// NULL for a feature, the target and NO_SLOT.
static inline const ExtraColumn *slot_extra(const Slots *slots, int64_t slot) {
    return slot > slots->features ? extra_column((Extra)(slot - slots->features - 1)) : NULL;
}

static inline bool slot_holds_labels(const Slots *slots, int64_t slot) {
    return slot_extra(slots, slot) && slot_extra(slots, slot)->is_label;
}

// NULL for a column that has no name in its file.
static inline const char *slot_name(const Slots *slots, int64_t slot) {
    return slots->named && slots->names ? slots->names[slot] : NULL;
}

// From 1; 0 for a target that is none of the columns.
static inline int64_t slot_position(const Slots *slots, int64_t slot) {
    return slots->positions ? slots->positions[slot] : slot < slots->width ? slot + 1 : 0;
}

typedef struct Levels Levels;
typedef struct Problems Problems;

// This rank's rows, laid out like a Matrix, with NaN for what is missing.
typedef struct {
    Arena memory; // of the features alone, which categories replace
    int64_t rows, columns;
    // Only a dense array is read in a narrow type, which is then the same on every rank.
    ValueType type;
    union {
        double *values;
        void *items; // of any type
    };
    int64_t *row_start;
    int32_t *column;
    double *target;
    double *extras[EXTRA_COLUMNS]; // NULL for those that are not read
    ImputedCell *imputed;          // by row, and then by column
    int64_t imputed_count;
    bool has_gaps;
    Location first_gap;   // of any column; its line is 0 if there is none
    Location *first_gaps; // of each slot of a table, or NULL
    Levels **levels;      // of each slot of a table that holds text; its cells hold their numbers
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
    Archive *notes; // pointers to texts in `kept`
    Problems *problems;
    const char *target_array; // the name of the target inside the data files, or NULL
    Slots slots;
    Block block;
    Error *error;
    Location fault; // of the error, if it has a line
} Reader;

static inline MissingRule reader_missing_rule(const Reader *reader) {
    const ReadOptions *options = reader->options;
    if (options->missing != MISSING_UNSET)
        return options->missing;
    if (options->schema)
        return options->schema->means ? MISSING_IMPUTE
               : options->automatic   ? MISSING_DROP
                                      : MISSING_ERROR;
    return options->automatic ? MISSING_IMPUTE : MISSING_ERROR;
}

// Whether the target is none of the columns: a LIBSVM label, or an array or files of its own.
static inline bool target_is_apart(const Reader *reader) {
    return !reader->reads_targets &&
           (reader->format == FORMAT_LIBSVM || reader->options->target_files.count > 0 ||
            reader->target_array);
}

static inline bool reader_reads_extra(const Reader *reader, Extra extra) {
    return reader->options->extras[extra] && !reader->reads_targets &&
           !(reader->options->schema && extra_column(extra)->is_label);
}

// Keeps the fault that comes first in the files. Ranks hold rows in order, so team_agree then
// picks the same one on any number of ranks. `name` is the column's, or NULL. Line 0 stands for
// the whole column.
void reader_fault(Reader *reader, Location place, const char *name, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
#define FAULT(reader, ...) (reader_fault(reader, __VA_ARGS__), VADMM_ERROR_INPUT)

// Takes a value that is not a finite number. NaN is missing, and is judged once all is read.
void reader_odd_value(Reader *reader, Location place, double value);

// Whether a value may stand in an extra's slot, and the fault if it may not. Infinities, and gaps
// other than a label's, are judged as in any column.
bool reader_accepts_extra(const Reader *reader, int64_t slot, double value);
void reader_check_extra(Reader *reader, Location place, int64_t slot, double value);

// Whether the loss takes a value as its target, and the fault if it does not.
bool reader_accepts_target(const Reader *reader, double value);
void reader_refuse_target(Reader *reader, Location place, const char *name, double value);
// The number in a word of a format without text; anything else is a fault.
double reader_number(Reader *reader, Location place, Field word);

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

static inline void reader_progress(const Reader *reader, const char *stage, int64_t done,
                                   int64_t total) {
    if (reader->options->progress)
        reader->options->progress(reader->options->progress_context, stage, (double)done,
                                  (double)total);
}

static inline const char *plural_ending(int64_t count) {
    return count == 1 ? "" : "s";
}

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

// Over all files and ranks, before any are dropped.
int64_t reader_total_rows(const Reader *reader);

// The first of `total` items that a rank gets; rank == size gives the total.
int64_t reader_share(const Reader *reader, int64_t total, int64_t rank);

#endif
