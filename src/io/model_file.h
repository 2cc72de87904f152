// Models and paths as JSON; docs/commands.md lists the keys. Nothing here is collective.
#ifndef VADMM_IO_MODEL_FILE_H
#define VADMM_IO_MODEL_FILE_H

#include "io/output_file.h"
#include "selection/fit.h"

// The latest. Format 2 adds losses, penalties and schema keys; a model that needs none of that is
// written as format 1.
enum { MODEL_FORMAT_VERSION = 2 };

// What is needed to predict, and is read back.
typedef struct {
    bool is_path;
    Loss loss;
    const char *penalty;
    const char *note; // may be NULL
    int64_t rows, columns;
    const char *const *features; // one that no model uses may be NULL, for x1, x2 and so on
    Schema schema;
    double classes[2]; // of a classifier, as in a Report
    ClassList many;
    // A single model is a path of one without folds. A path without folds has its last as `best`.
    Path path;
} ModelFile;

typedef struct {
    char host[64];
    double threads;
    double read_seconds, read_wait_seconds; // in all, and inside collectives
    double solve_seconds;
} RankAccount;

// How the model came about, which is written for the reader and never read back.
typedef struct {
    Report report;
    const RankAccount *ranks;
    const Path *validation; // the cross-validation, or NULL
    const char *settings;   // a JSON object
    int64_t dropped_rows;
    double read_seconds, solve_seconds; // of the slowest rank
} FitAccount;

// The file keeps any failure for output_commit.
void model_file_write(const ModelFile *model, const FitAccount *account, OutputFile *file);

// Takes any bytes. `name` is for messages. The result lives in the arena.
vadmm_status model_file_parse(const void *bytes, int64_t size, const char *name, Arena *arena,
                              ModelFile *model, Error *error);

// "certified", "time_limit" and so on; NULL past the last outcome.
const char *outcome_name(Outcome outcome);

// Proportions are those of the classes 0 and 1.
static inline bool model_file_has_classes(const ModelFile *model) {
    return model->loss.type->classifies || model->loss.type->gives_log_odds;
}

// Both classes, or all of a multinomial model. Empty for a regression.
static inline ClassList model_file_classes(const ModelFile *model) {
    return model->many.count > 0
               ? model->many
               : (ClassList){model_file_has_classes(model) ? 2 : 0, model->classes};
}

// How many coefficients a model has.
static inline int64_t model_file_width(const ModelFile *model) {
    return model->columns * class_list_vectors(&model->many);
}

// The text of one of those classes where the labels were text, or else NULL.
const char *model_file_label(const ModelFile *model, int64_t which);

#endif
