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

// What repays a thread. The fuzzers' build lowers it, so that their small inputs are cut too.
#ifndef VADMM_PIECE_BYTES
#define VADMM_PIECE_BYTES (1 << 18)
#endif

// How many pieces so many bytes are worth.
static inline int reader_piece_count(double bytes) {
    return threads_for(bytes, VADMM_PIECE_BYTES);
}

#endif
