// Threads read consecutive pieces of a rank's part, each with a reader of its own.
#ifndef VADMM_IO_READER_PIECE_H
#define VADMM_IO_READER_PIECE_H

#include "base/threads.h"
#include "io/reader/reader.h"

// Its reader has its own error, scratch arena and record of gaps, and shares the block's arrays.
// It must make no note, no problem and no collective. Only piece 0 reports progress.
typedef struct {
    Reader reader;
    ReadOptions options;
    Error error;
} ReaderPiece;

void reader_piece_begin(const Reader *whole, int index, ReaderPiece *piece);

// Call it on the pieces in order, and the first fault is kept, as among ranks.
void reader_piece_join(Reader *whole, ReaderPiece *piece);

// How many pieces so many bytes are worth.
static inline int reader_piece_count(double bytes) {
    return threads_for(bytes, 1 << 18);
}

#endif
