#include "io/reader/piece.h"

void reader_piece_begin(const Reader *whole, int index, ReaderPiece *piece) {
    *piece = (ReaderPiece){.reader = *whole, .options = *whole->options};
    if (index > 0)
        piece->options.progress = NULL;
    piece->reader.options = &piece->options;
    piece->reader.error = &piece->error;
    piece->reader.fault = (Location){0};
    piece->reader.scratch = (Arena){0};
}

void reader_piece_join(Reader *whole, ReaderPiece *piece) {
    const Block *block = &piece->reader.block;
    arena_adopt(&whole->scratch, &piece->reader.scratch);
    if (whole->error->status == VADMM_OK && piece->error.status != VADMM_OK) {
        *whole->error = piece->error;
        whole->fault = piece->reader.fault;
    }
    if (whole->block.first_gap.line == 0)
        whole->block.first_gap = block->first_gap;
    whole->block.has_gaps |= block->has_gaps;
}
