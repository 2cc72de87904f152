// Finds the sizes of text files, which takes a pass over those that are compressed.
#ifndef VADMM_IO_READER_MEASURE_H
#define VADMM_IO_READER_MEASURE_H

#include "io/reader/reader.h"

// The most entries that a record can hold.
typedef int64_t (*EntryCounter)(const Record *record);

// The memory that the records of a text file will take.
typedef struct {
    EntryCounter count; // may be NULL
    double row_bytes, entry_bytes;
} RecordCost;

// Collective. Sets each source's size. It stops as soon as the records outgrow the memory of all
// ranks together.
vadmm_status measure_sources(Reader *reader, const RecordCost *cost);

#endif
