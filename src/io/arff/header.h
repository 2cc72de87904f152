// The declarations at the top of an ARFF file, Weka's Attribute-Relation File Format.
#ifndef VADMM_IO_ARFF_HEADER_H
#define VADMM_IO_ARFF_HEADER_H

#include "io/table/layout.h"

// Not collective. Fills all but slot_of, and moves the source's start past the line @data.
vadmm_status arff_read_header(Reader *reader, int64_t file, Layout *layout);

#endif
