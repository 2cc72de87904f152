// Text in containers: the names of columns, and targets that are classes. It is an array of strings
// or, as AnnData writes it, a group of `codes` and `categories`, or of `values` and a `mask` of
// gaps.
#ifndef VADMM_IO_ARRAY_LABELS_H
#define VADMM_IO_ARRAY_LABELS_H

#include "io/array/matrix.h"
#include "io/columns/heading.h"

// Not collective. Whether a name stands for text, or for one of those groups.
bool labels_are_at(Container *container, const char *name);

// Not collective. Leaves the heading without names if the matrix has none.
vadmm_status labels_read_heading(Container *container, const char *matrix, Heading *heading);

// Collective. Fills the slots, the block and the sources' rows of a reader of targets.
vadmm_status labels_read_targets(const MatrixFiles *files);

#endif
