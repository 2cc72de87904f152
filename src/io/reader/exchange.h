// Sends the entries of a matrix, which ranks find in any order, to the ranks that own their rows.
#ifndef VADMM_IO_READER_EXCHANGE_H
#define VADMM_IO_READER_EXCHANGE_H

#include "io/reader/reader.h"

typedef struct {
    int64_t row, column;
    double value;
} Entry;

typedef struct {
    const int64_t *first_row;                     // of each rank, and then the total
    bool (*produce)(void *context, Entry *entry); // false once there are no more
    void (*consume)(void *context, Entry entry);  // its row counts from this rank's first
    void *context;
} Exchange;

// Collective. It works in rounds through small buffers, and ends with reader_agree.
vadmm_status exchange_entries(Reader *reader, const Exchange *exchange);

#endif
