// Decides which arrays of a container hold the features and the target.
#ifndef VADMM_IO_ARRAY_CHOICE_H
#define VADMM_IO_ARRAY_CHOICE_H

#include "io/array/array.h"

// Not collective. Gives the name of the array that this reader is to read. A reader of features
// also learns its `target_array`, if the target is in the same file.
vadmm_status choose_array(Container *container, const char **name);

#endif
