// Reads sparse matrices whose entries do not lie row by row: CSC, COO, BSR and DIA. Each rank reads
// a share of the entries, and sends them to the owners of their rows.
#ifndef VADMM_IO_ARRAY_SCATTERED_H
#define VADMM_IO_ARRAY_SCATTERED_H

#include "io/array/matrix.h"

// Collective. Fills the block, with the columns of the file.
vadmm_status scattered_read(const MatrixFiles *files);

#endif
