// Each rank parses a range of the text, and sends the entries to the owners of their rows.
#include "io/market/market.h"

#include "base/vector.h"
#include "io/columns/selection.h"
#include "io/market/entries.h"
#include "io/reader/block.h"
#include "io/reader/memory.h"
#include "io/reader/triplets.h"

typedef struct {
    MarketCursor cursor;
    int64_t rows, width;
    bool sparse;
    int64_t *first_row; // of each rank
} Market;

static int64_t count_words(const Record *record) {
    int64_t count = !is_blank(*record->begin);
    for (const char *text = record->begin + 1; text < record->end; text++)
        count += is_blank(text[-1]) & !is_blank(*text);
    return count;
}

static vadmm_status read_headers(Market *market) {
    Reader *reader = market->cursor.reader;
    market->cursor.headers = ARENA_NEW(&reader->scratch, MarketHeader, reader->source_count);
    market->first_row = ARENA_NEW(&reader->scratch, int64_t, reader->team->size + 1);
    TRY(arena_status(&reader->scratch, reader->error));
    for (int64_t file = 0; file < reader->source_count; file++) {
        MarketHeader *header = &market->cursor.headers[file];
        TRY(market_read_header(reader, file, header));
        TRY(reader_check_block_width(reader, file, header->transposed ? 1 : header->columns,
                                     &market->width));
        header->first_row = market->rows;
        market->rows += reader->sources[file].rows;
        market->sparse |= header->coordinate;
    }
    return market->rows > 0 ? VADMM_OK : reader_no_rows(reader);
}

static vadmm_status check_counts(const Market *market) {
    Reader *reader = market->cursor.reader;
    for (int64_t file = 0; file < reader->source_count; file++) {
        const MarketHeader *header = &market->cursor.headers[file];
        const Position *start = &market->cursor.part.file_start[file];
        int64_t found =
            header->coordinate ? start[1].rows - start->rows : start[1].entries - start->entries;
        if (found != header->entries)
            return FAULT(reader, (Location){file, reader->sources[file].start_line, 0}, NULL,
                         "the header claims %lld entries, and the file holds %lld%s",
                         (long long)header->entries, (long long)found,
                         found < header->entries ? "; it may be cut short" : "");
    }
    return VADMM_OK;
}

// A symmetric file that stores both triangles would have its entries counted twice.
static vadmm_status check_triangles(const Market *market) {
    Reader *reader = market->cursor.reader;
    for (int64_t file = 0; file < reader->source_count; file++) {
        const MarketHeader *header = &market->cursor.headers[file];
        if (header->mirror && team_any(reader->team, header->has_side[0]) &&
            team_any(reader->team, header->has_side[1]))
            return FAIL(reader->error, VADMM_ERROR_INPUT,
                        "%s: a symmetric file stores one triangle, and this has entries in both; "
                        "if it holds the whole matrix, write 'general' in its banner",
                        reader->sources[file].path);
    }
    return VADMM_OK;
}

static bool produce(void *context, Entry *entry) {
    return market_next(&((Market *)context)->cursor, entry);
}

static void store_dense(void *context, Entry entry) {
    MarketCursor *cursor = &((Market *)context)->cursor;
    if (cursor->slot_of[entry.column] != NO_SLOT)
        block_store(&cursor->reader->block, entry.row, cursor->slot_of[entry.column], entry.value);
}

static void rewind_entries(void *context) {
    market_rewind(&((Market *)context)->cursor);
}

static vadmm_status read_sparse(Market *market) {
    Reader *reader = market->cursor.reader;
    TRY(triplets_read(reader,
                      &(Triplets){market->rows, market->width, produce, rewind_entries, market}));
    TRY(check_triangles(market));
    block_select_sparse(&reader->block, &reader->slots, market->cursor.slot_of);
    return VADMM_OK;
}

static vadmm_status read_dense(Market *market) {
    Reader *reader = market->cursor.reader;
    for (int rank = 0; rank <= reader->team->size; rank++)
        market->first_row[rank] = reader_share(reader, market->rows, rank);
    const int64_t *own = &market->first_row[reader->team->rank];
    TRY(block_allocate_dense(reader, own[1] - own[0], reader->slots.features));
    vadmm_status status =
        exchange_entries(reader, &(Exchange){market->first_row, produce, store_dense, market});
    market_rewind(&market->cursor);
    return status;
}

vadmm_status market_read(Reader *reader) {
    Market market = {.cursor.reader = reader};
    TRY(reader_agree(reader, read_headers(&market)));
    RecordCost cost = {count_words, .entry_bytes = sizeof(double)};
    if (market.sparse)
        cost = (RecordCost){count_words, .row_bytes = SPARSE_ENTRY_BYTES};
    TRY(partition_find(reader, cost, &market.cursor.part));
    TRY(check_counts(&market));
    partition_note_comments(&market.cursor.part);
    int32_t *slot_of = NULL;
    TRY((market.sparse ? select_sparse_positions : select_positions)(reader, market.width,
                                                                     &slot_of));
    market.cursor.slot_of = slot_of;
    market_rewind(&market.cursor);
    return market.sparse ? read_sparse(&market) : read_dense(&market);
}
