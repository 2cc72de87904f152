// A matrix in a binary file: one array if it is dense, and up to three if it is sparse.
#ifndef VADMM_IO_ARRAY_MATRIX_H
#define VADMM_IO_ARRAY_MATRIX_H

#include <math.h>

#include "io/array/array.h"

// Starts as {0}.
typedef struct {
    Container container;
    MatrixInfo info; // with the shape, dense or sparse
    Array values;
    // CSR, CSC and BSR have indptr and indices; COO has row and col; DIA has offsets alone.
    Array outer, inner;
} StoredMatrix;

// The matrix of one name in each of the reader's files.
typedef struct {
    Reader *reader;
    const ContainerMethods *methods;
    const char *name;
    int64_t rows, width; // of all files together
    double stored_items;
    bool sparse, all_csr;
    ValueType type;   // that suits all the files
    int32_t *slot_of; // NULL where each column has the slot of its own number
} MatrixFiles;

// Not collective. Checks that the arrays fit one another. Close the matrix also after a failure.
vadmm_status matrix_open(const MatrixFiles *files, int64_t file, StoredMatrix *matrix);
void matrix_close(StoredMatrix *matrix);

// Collective. Sets the shape and the sources' rows, once it has verified each file.
vadmm_status matrix_measure(MatrixFiles *files);

// Checks a value of a column that is kept. `place` has the file's row and column, from 1.
static inline void matrix_check_value(Reader *reader, Location place, int32_t slot, double value) {
    if (!isfinite(value))
        reader_odd_value(reader, place, value);
    if (slot > target_slot(&reader->slots))
        reader_check_extra(reader, place, slot, value);
}

#endif
