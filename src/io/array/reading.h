// Reads a binary file of any format: chooses its arrays, then fills the block from them.
#ifndef VADMM_IO_ARRAY_READING_H
#define VADMM_IO_ARRAY_READING_H

#include "io/array/array.h"

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status arrays_read(Reader *reader, const ContainerMethods *methods);

#endif
