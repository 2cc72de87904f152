// Advises another target where the last column cannot be one, and sees that a feature would remain.
#ifndef VADMM_IO_COLUMNS_RETARGET_H
#define VADMM_IO_COLUMNS_RETARGET_H

#include "io/reader/reader.h"

// Not collective. Call it once all problems are known.
void retarget_advise(Reader *reader);

#endif
