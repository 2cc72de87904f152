// What to read, and how.
#ifndef VADMM_IO_READ_OPTIONS_H
#define VADMM_IO_READ_OPTIONS_H

#include "base/archive.h"
#include "functions/loss/loss.h"
#include "io/reader/extras.h"
#include "io/schema.h"

// Both are in the order of their flags' choices. Under a schema, an unset rule follows the model.
typedef enum { MISSING_UNSET, MISSING_ERROR, MISSING_DROP, MISSING_IMPUTE } MissingRule;
typedef enum { UNSEEN_UNSET, UNSEEN_ERROR, UNSEEN_BASELINE, UNSEEN_MISSING } UnseenRule;

typedef struct {
    double per_row, per_column;
} ByteRates;

// What the caller will need on a rank, beside the data itself.
typedef struct {
    ByteRates resident;
    ByteRates reserved; // address space, which `ulimit -v` counts even where it is never touched
} WorkMemory;

// Starts as {0}, which detects everything. The texts are those of the flags of the same names.
typedef struct {
    TextList paths;
    TextList target_files;
    const char *target, *extras[EXTRA_COLUMNS];
    const char *ignore, *categorical; // comma-separated names or 1-based positions
    const char *format, *separator, *decimal, *header, *encoding; // NULL to detect
    const char *dataset, *target_dataset;
    const char *missing_values;
    int64_t skip_lines;
    MissingRule missing;
    UnseenRule unseen;
    bool all_levels;
    bool automatic;       // applies the flags that a refusal would advise
    bool dedicated_root;  // the root gets no rows
    bool class_target;    // the loss classifies, so the target may be text
    bool many_classes;    // and may have more than two values
    bool loss_is_open;    // the user named no loss, so --auto may choose one that classifies
    const LossType *loss; // that says which targets a fit takes; may be NULL
    bool may_compact;     // the caller can undo the removal of empty columns
    int64_t kept_width;   // but a matrix of so many columns stays whole
    WorkMemory work;
    // To predict: features follow this schema, and the target may be absent.
    const Schema *schema;
    // Receives what follows the message of a refusal, each line after a line break: the other
    // columns at fault, and flags that get past them. May be NULL.
    Archive *refusal;
    // Called now and then on any rank, with `total` 0 where it is unknown. May be NULL.
    void (*progress)(void *context, const char *stage, double done, double total);
    void *progress_context;
} ReadOptions;

#endif
