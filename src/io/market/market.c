// Reads Matrix Market files. Each rank parses a range of the text and routes the entries to the
// owners of their rows. Coordinates are parsed twice: first to count, so that rows are shared out
// by their nonzeros and each rank allocates once.
#include "io/market/market.h"

#include "base/vector.h"
#include "io/columns/selection.h"
#include "io/market/entries.h"
#include "io/reader/block.h"
#include "io/reader/memory.h"

// Rows are counted in bands, so that no rank holds a number for every row.
enum { BANDS_PER_RANK = 64, FEWEST_BANDS = 4096 };

typedef struct {
    MarketCursor cursor;
    int64_t rows, width;
    bool sparse;
    int64_t *first_row; // of each rank
    // Sparse entries wait in the block in order of arrival, with their rows beside them.
    uint32_t *row_of;
    int64_t entries, capacity;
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

static vadmm_status share_rows_by_entries(Market *market) {
    Reader *reader = market->cursor.reader;
    Team *team = reader->team;
    int64_t bands = max_count(FEWEST_BANDS, (int64_t)BANDS_PER_RANK * team->size);
    int64_t height = market->rows / bands + 1;
    int64_t *before = ARENA_NEW(&reader->scratch, int64_t, bands + 1);
    TRY(reader_check_memory(reader, before));
    for (Entry entry; market_next(&market->cursor, &entry);)
        before[entry.row / height + 1]++;
    market_rewind(&market->cursor);
    TRY(reader_agree(reader, VADMM_OK));
    team_sum_counts(team, before, bands + 1);
    for (int64_t band = 0; band < bands; band++)
        before[band + 1] += before[band];
    for (int64_t rank = 0, band = 0; rank <= team->size; rank++) {
        int64_t wanted = reader_share(reader, before[bands] + market->rows, rank);
        while (before[band] + min_count(band * height, market->rows) < wanted)
            band++;
        market->first_row[rank] = min_count(band * height, market->rows);
        if (rank == team->rank || rank == team->rank + 1)
            market->capacity = before[band] - market->capacity;
    }
    return check_triangles(market);
}

static bool produce(void *context, Entry *entry) {
    return market_next(&((Market *)context)->cursor, entry);
}

static void store_dense(void *context, Entry entry) {
    MarketCursor *cursor = &((Market *)context)->cursor;
    if (cursor->slot_of[entry.column] != NO_SLOT)
        block_store(&cursor->reader->block, entry.row, cursor->slot_of[entry.column], entry.value);
}

static void store_sparse(void *context, Entry entry) {
    Market *market = context;
    Block *block = &market->cursor.reader->block;
    if (market->entries == market->capacity) {
        partition_changed(&market->cursor.part);
        return;
    }
    market->row_of[market->entries] = (uint32_t)entry.row;
    block->column[market->entries] = (int32_t)entry.column;
    block->values[market->entries++] = entry.value;
    block->row_start[entry.row + 1]++;
}

// In place: each swap puts one entry into its own row's range.
static void group_by_row(Market *market, int64_t *next) {
    Block *block = &market->cursor.reader->block;
    for (int64_t row = 0; row < block->rows; row++) {
        block->row_start[row + 1] += block->row_start[row];
        next[row] = block->row_start[row];
    }
    for (int64_t row = 0; row < block->rows; row++)
        while (next[row] < block->row_start[row + 1]) {
            int64_t from = next[row];
            int64_t to = next[market->row_of[from]]++;
            market->row_of[from] = market->row_of[to];
            swap_entries(block->column, block->values, from, to);
        }
}

// Repeated entries add up, in the order of their values: that of arrival depends on the ranks.
static vadmm_status sum_repeats(Market *market) {
    Reader *reader = market->cursor.reader;
    Block *block = &reader->block;
    int64_t kept = 0;
    for (int64_t row = 0, entry = 0; row < block->rows; row++) {
        int64_t end = block->row_start[row + 1];
        sort_entries(block->column + entry, block->values + entry, end - entry);
        for (; entry < end; entry++) {
            if (kept == block->row_start[row] || block->column[kept - 1] != block->column[entry]) {
                block->column[kept] = block->column[entry];
                block->values[kept++] = block->values[entry];
            } else if (isinf(block->values[kept - 1] += block->values[entry])) {
                return FAIL(reader->error, VADMM_ERROR_INPUT,
                            "%s: the repeated entries of row %lld add up to infinity",
                            reader->sources[0].path,
                            (long long)market->first_row[reader->team->rank] + row + 1);
            }
        }
        block->row_start[row + 1] = kept;
    }
    return VADMM_OK;
}

static vadmm_status exchange(Market *market, void (*store)(void *, Entry)) {
    vadmm_status status = exchange_entries(market->cursor.reader,
                                           &(Exchange){market->first_row, produce, store, market});
    market_rewind(&market->cursor);
    return status;
}

static vadmm_status read_sparse(Market *market, Arena *arena) {
    Reader *reader = market->cursor.reader;
    Team *team = reader->team;
    TRY(share_rows_by_entries(market));
    int64_t rows = market->first_row[team->rank + 1] - market->first_row[team->rank];
    TRY(block_allocate_sparse(reader, rows, market->capacity));
    if (team_any(team, rows > UINT32_MAX))
        return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: too many rows for one rank; use more",
                    reader->sources[0].path);
    market->row_of = block_take(arena, market->capacity, sizeof *market->row_of);
    int64_t *next = block_take(arena, rows, sizeof *next);
    TRY(team_check_memory(team, arena, reader->error));
    TRY(exchange(market, store_sparse));
    group_by_row(market, next);
    TRY(reader_agree(reader, sum_repeats(market)));
    reader->block.columns = market->width;
    block_select_sparse(&reader->block, &reader->slots, market->cursor.slot_of);
    return VADMM_OK;
}

static vadmm_status read_dense(Market *market) {
    Reader *reader = market->cursor.reader;
    for (int rank = 0; rank <= reader->team->size; rank++)
        market->first_row[rank] = reader_share(reader, market->rows, rank);
    const int64_t *own = &market->first_row[reader->team->rank];
    TRY(block_allocate_dense(reader, own[1] - own[0], reader->slots.features));
    return exchange(market, store_dense);
}

vadmm_status market_read(Reader *reader) {
    Market market = {.cursor.reader = reader};
    TRY(reader_agree(reader, read_headers(&market)));
    TRY(partition_find(reader, count_words, &market.cursor.part));
    TRY(check_counts(&market));
    int32_t *slot_of = NULL;
    TRY(select_positions(reader, market.width, &slot_of));
    market.cursor.slot_of = slot_of;
    market_rewind(&market.cursor);
    Arena arena = {0};
    vadmm_status status = market.sparse ? read_sparse(&market, &arena) : read_dense(&market);
    arena_free(&arena);
    // The rank that parsed a gap need not be the one that holds it.
    reader->block.has_gaps = team_any(reader->team, reader->block.has_gaps);
    return status;
}
