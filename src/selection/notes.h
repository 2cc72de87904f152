// What a job has found out that the user should know, and the words for it. Nothing is collective.
#ifndef VADMM_SELECTION_NOTES_H
#define VADMM_SELECTION_NOTES_H

#include "solve/state.h"

// Findings are sets of these for each column. Those about no column are kept with the intercept.
typedef enum {
    NOTE_ENDS_PATH,
    NOTE_ENDS_FOLD,
    NOTE_UNBOUNDED,
    NOTE_UNBOUNDED_IN_FOLD,
    NOTE_MANY_MODELS,
    NOTE_ROUNDED,
    NOTE_EXACT,
    NOTE_OFFSET,
    NOTE_WEAK,
    NOTE_FLAT,
    NOTE_TOO_MANY,
    NOTE_OUTWEIGHED,
    NOTE_METRIC_REFUSED,
    NOTE_LAST_LAMBDA,
    NOTE_GRID_ENDS,
    NOTE_SPREADS,
    NOTE_COUNTS,
    NOTE_COUNT
} Note;

typedef struct {
    int64_t size;
    uint32_t *columns;
    double path_end, fold_end; // the largest lambdas without a minimum
    const char *const *names;  // may be NULL
} Notes;

// `columns` is NULL when the arena is out of memory.
Notes notes_create(int64_t size, const char *const *names, Arena *arena);

// Adds those of a problem on some columns; `columns` is NULL when it had them all.
void notes_merge(Notes *notes, const Notes *part, const int64_t *columns);

// About no column.
void notes_add(Notes *notes, Note note);
// About the columns with that mark.
void notes_add_marked(Notes *notes, Note note, const ColumnMarks *marks, ColumnMarks mark);
// About the columns whose mean leaves the intercept too few digits.
void notes_add_offsets(Notes *notes, const Design *given);
void notes_forget(Notes *notes, Note note);

// Everything about the solve that has just ended.
void notes_take(Notes *notes, const Solver *solver, Outcome outcome, bool in_fold);

// The failure for classes that the columns of that note separate completely.
vadmm_status notes_refuse(const Notes *notes, Note note, const Penalty *penalty, Error *error);

// A line for each note; NULL for none, or when the arena is out of memory.
const char *notes_text(const Notes *notes, Arena *arena);

// Saves them, or adds the saved ones.
void notes_archive(Notes *notes, Archive *archive);

#endif
