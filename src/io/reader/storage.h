// Changes the type in which a block keeps its features.
#ifndef VADMM_IO_READER_STORAGE_H
#define VADMM_IO_READER_STORAGE_H

#include "io/reader/reader.h"

// Collective. Gives a dense block doubles, so that any number can be written into it.
vadmm_status storage_widen(Reader *reader);

// Gives a sparse block the smallest type that holds its values exactly, and returns the memory that
// this frees to the system. Imputed cells need doubles, and keep them.
void storage_narrow(Block *block);

#endif
