// Reads dense arrays. Each rank reads its own rows, in pieces that stay in the cache; rows of this
// machine's doubles go straight into the block.
#ifndef VADMM_IO_ARRAY_DENSE_H
#define VADMM_IO_ARRAY_DENSE_H

#include "io/array/matrix.h"

// Collective. Fills the block.
vadmm_status dense_read(const MatrixFiles *files);

#endif
