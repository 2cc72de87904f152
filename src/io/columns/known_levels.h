// Gives the cells of a column to predict the levels of the model, and applies --unseen to the rest.
#ifndef VADMM_IO_COLUMNS_KNOWN_LEVELS_H
#define VADMM_IO_COLUMNS_KNOWN_LEVELS_H

#include "io/columns/text_column.h"

// Collective.
vadmm_status known_levels_apply(TextColumn *column, TextList known);

#endif
