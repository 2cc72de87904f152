// Runs gnuplot, without a shell and without the user's start-up files.
#ifndef VADMM_REPORT_GNUPLOT_H
#define VADMM_REPORT_GNUPLOT_H

#include "base/archive.h"

// Appends what the script prints to a text buffer. A gnuplot that is not `found` is no failure.
vadmm_status gnuplot_run(const Archive *script, Archive *output, bool *found, Error *error);

#endif
