#include "io/reader/triplets.h"

#include "base/vector.h"
#include "io/reader/block.h"
#include "io/reader/memory.h"

// Rows are counted in bands, so that no rank holds a number for every row.
enum { BANDS_PER_RANK = 64, FEWEST_BANDS = 4096 };

typedef struct {
    Reader *reader;
    const Triplets *triplets;
    Arena arena;
    int64_t *first_row; // of each rank
    // Entries wait in the block in order of arrival, with their rows beside them.
    uint32_t *row_of;
    int64_t entries, capacity;
} Assembly;

static vadmm_status share_rows_by_entries(Assembly *assembly) {
    Reader *reader = assembly->reader;
    const Triplets *triplets = assembly->triplets;
    Team *team = reader->team;
    int64_t bands = max_count(FEWEST_BANDS, (int64_t)BANDS_PER_RANK * team->size);
    int64_t height = triplets->rows / bands + 1;
    int64_t *before = ARENA_NEW(&reader->scratch, int64_t, bands + 1);
    assembly->first_row = ARENA_NEW(&reader->scratch, int64_t, team->size + 1);
    TRY(reader_check_memory(reader, before && assembly->first_row));
    for (Entry entry; triplets->next(triplets->context, &entry);)
        before[entry.row / height + 1]++;
    triplets->rewind(triplets->context);
    TRY(reader_agree(reader, VADMM_OK));
    team_sum_counts(team, before, bands + 1);
    for (int64_t band = 0; band < bands; band++)
        before[band + 1] += before[band];
    for (int64_t rank = 0, band = 0; rank <= team->size; rank++) {
        int64_t wanted = reader_share(reader, before[bands] + triplets->rows, rank);
        while (before[band] + min_count(band * height, triplets->rows) < wanted)
            band++;
        assembly->first_row[rank] = min_count(band * height, triplets->rows);
        if (rank == team->rank || rank == team->rank + 1)
            assembly->capacity = before[band] - assembly->capacity;
    }
    return VADMM_OK;
}

static bool produce(void *context, Entry *entry) {
    const Triplets *triplets = ((Assembly *)context)->triplets;
    return triplets->next(triplets->context, entry);
}

static void store(void *context, Entry entry) {
    Assembly *assembly = context;
    Block *block = &assembly->reader->block;
    if (assembly->entries == assembly->capacity) {
        reader_file_changed(assembly->reader, 0);
        return;
    }
    assembly->row_of[assembly->entries] = (uint32_t)entry.row;
    block->column[assembly->entries] = (int32_t)entry.column;
    block->values[assembly->entries++] = entry.value;
    block->row_start[entry.row + 1]++;
}

// In place: each swap puts one entry into its own row's range.
static void group_by_row(Block *block, uint32_t *row_of, int64_t *next) {
    for (int64_t row = 0; row < block->rows; row++) {
        block->row_start[row + 1] += block->row_start[row];
        next[row] = block->row_start[row];
    }
    for (int64_t row = 0; row < block->rows; row++)
        while (next[row] < block->row_start[row + 1]) {
            int64_t from = next[row];
            int64_t to = next[row_of[from]]++;
            row_of[from] = row_of[to];
            swap_entries(block->column, block->values, from, to);
        }
}

vadmm_status triplets_sum_repeats(Reader *reader) {
    int64_t first_row = team_count_before(reader->team, reader->block.rows);
    int64_t row = block_sum_repeats(&reader->block);
    if (row >= 0)
        error_record(reader->error, VADMM_ERROR_INPUT,
                     "%s: the repeated entries of row %lld add up to infinity",
                     reader->sources[0].path, (long long)first_row + row + 1);
    return reader_agree(reader, VADMM_OK);
}

static vadmm_status assemble(Assembly *assembly) {
    Reader *reader = assembly->reader;
    Team *team = reader->team;
    TRY(share_rows_by_entries(assembly));
    int64_t rows = assembly->first_row[team->rank + 1] - assembly->first_row[team->rank];
    TRY(block_allocate_sparse(reader, rows, assembly->capacity));
    if (team_any(team, rows > UINT32_MAX))
        return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: too many rows for one rank; use more",
                    reader->sources[0].path);
    assembly->row_of = block_take(&assembly->arena, assembly->capacity, sizeof *assembly->row_of);
    int64_t *next = block_take(&assembly->arena, rows, sizeof *next);
    TRY(team_check_memory(team, &assembly->arena, reader->error));
    TRY(exchange_entries(reader, &(Exchange){assembly->first_row, produce, store, assembly}));
    group_by_row(&reader->block, assembly->row_of, next);
    reader->block.columns = assembly->triplets->columns;
    return triplets_sum_repeats(reader);
}

vadmm_status triplets_read(Reader *reader, const Triplets *triplets) {
    Assembly assembly = {.reader = reader, .triplets = triplets};
    vadmm_status status = assemble(&assembly);
    triplets->rewind(triplets->context);
    arena_free(&assembly.arena);
    return status;
}
