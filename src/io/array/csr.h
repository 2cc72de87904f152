// Reads matrices in compressed sparse rows. Each rank reads only its own rows, which are shared out
// by their nonzeros.
#ifndef VADMM_IO_ARRAY_CSR_H
#define VADMM_IO_ARRAY_CSR_H

#include "io/array/matrix.h"

// Collective. Fills the block, with the columns of the file.
vadmm_status csr_read(const MatrixFiles *files);

#endif
