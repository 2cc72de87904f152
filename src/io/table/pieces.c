// Each piece fills its own stretch of the block, with its own tallies and its own numbers for the
// spellings of text. Joining adds the tallies, renumbers the text and closes up the rows.
#include "io/table/pieces.h"

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/reader/piece.h"

typedef struct {
    ReaderPiece own;
    Table table;
    Range rows;       // of the block; `end` is that of the rows parsed so far
    double *last_row; // for a row whose target and extras would spill into the next piece
    double **numbers; // of each slot with levels: the table's number for each of the piece's
} Piece;

typedef struct {
    Table *table;
    RecordParser parse;
    Piece *pieces;
} Pass;

static int64_t slot_count(const Table *table) {
    return table->reader->slots.features + EXTRA_SLOTS;
}

static Field word_as_field(const Word *word) {
    return (Field){.begin = word->text, .end = word->text + word->length};
}

// `numbers` may be NULL.
static void add_levels(Reader *reader, const Levels *from, Levels *to, double *numbers) {
    for (int64_t i = 0; i < from->spellings.count; i++) {
        const Word *word = &from->spellings.words[i];
        double number = levels_add(reader, to, word->origin, word_as_field(word), word->is_text);
        if (numbers)
            numbers[i] = number;
    }
    to->too_long |= from->too_long;
}

static void prepare_piece(const Table *whole, int index, Piece *piece) {
    reader_piece_begin(whole->reader, index, &piece->own);
    Reader *reader = &piece->own.reader;
    Arena *arena = &reader->scratch;
    int64_t slots = slot_count(whole);
    piece->table = (Table){reader, whole->layouts, partition_piece(&whole->part, index, reader),
                           whole->holds_text, .takes_amounts = whole->takes_amounts};
    piece->table.slots = ARENA_NEW(arena, SlotTally, slots);
    piece->table.strays = ARENA_NEW(arena, Dictionary *, slots);
    piece->table.files = ARENA_NEW(arena, FileTally, reader->source_count);
    piece->last_row = ARENA_NEW(arena, double, slots);
    piece->numbers = ARENA_NEW(arena, double *, slots);
    reader->block.first_gaps = ARENA_NEW(arena, Location, slots);
    Levels **levels = reader->block.levels = ARENA_NEW(arena, Levels *, slots);
    for (int64_t slot = 0; levels && slot < slots; slot++) {
        const Levels *declared = whole->reader->block.levels[slot];
        if (declared && (levels[slot] = ARENA_NEW(arena, Levels, 1)))
            add_levels(reader, declared, levels[slot], NULL);
    }
}

// Makes a row of the whole block the next one of the piece's.
static void aim_at_row(const Block *whole, int64_t row, Block *block) {
    block->rows = 0;
    block->values = whole->values + row * whole->columns;
    block->target = whole->target + row;
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        block->extras[extra] = whole->extras[extra] ? whole->extras[extra] + row : NULL;
}

static void parse_piece(void *context, int index, int pieces) {
    (void)pieces;
    const Pass *pass = context;
    const Block *whole = &pass->table->reader->block;
    Piece *piece = &pass->pieces[index];
    Block *block = &piece->own.reader.block;
    int64_t limit = piece->rows.first + partition_records(&piece->table.part);
    Record record;
    for (RecordKind kind; partition_next_any(&piece->table.part, &record, &kind);) {
        aim_at_row(whole, piece->rows.end, block);
        double *place = block->values;
        if ((limit - piece->rows.end - 1) * whole->columns < EXTRA_SLOTS)
            block->values = piece->last_row;
        pass->parse(&piece->table, &record, kind);
        if (block->rows > 0 && block->values != place)
            vector_copy(whole->columns, block->values, place);
        piece->rows.end += block->rows;
    }
    partition_rewind(&piece->table.part);
}

static void add_counts(size_t bytes, const void *from, void *to) {
    for (size_t k = 0; k < bytes / sizeof(int64_t); k++)
        ((int64_t *)to)[k] += ((const int64_t *)from)[k];
}

static void add_words(const Dictionary *from, int64_t most, Arena *arena, Dictionary *to) {
    for (int64_t i = 0; i < from->count && to->count <= most; i++) {
        const Word *word = &from->words[i];
        int64_t known = to->count;
        if (dictionary_add(to, arena, word->text, word->length) == known) {
            to->words[known].origin = word->origin;
            to->words[known].is_text = word->is_text;
        }
    }
}

static void join_slot(Table *table, Piece *piece, int64_t slot) {
    Reader *reader = table->reader;
    const Block *block = &piece->own.reader.block;
    if (table->slots[slot].gaps == 0 && piece->table.slots[slot].gaps > 0)
        reader->block.first_gaps[slot] = block->first_gaps[slot];
    add_counts(sizeof(SlotTally), &piece->table.slots[slot], &table->slots[slot]);
    Dictionary *strays = piece->table.strays[slot];
    if (!table->strays[slot])
        table->strays[slot] = strays;
    else if (strays)
        add_words(strays, MOST_STRAY_WORDS, &reader->scratch, table->strays[slot]);
    if (!block->levels[slot])
        return;
    piece->numbers[slot] =
        ARENA_NEW(&reader->scratch, double, block->levels[slot]->spellings.count + 1);
    add_levels(reader, block->levels[slot], reader->block.levels[slot], piece->numbers[slot]);
}

static void join_tallies(Table *table, Piece *piece) {
    const Table *own = &piece->table;
    for (int64_t slot = 0; slot < slot_count(table); slot++)
        join_slot(table, piece, slot);
    add_counts((size_t)table->reader->source_count * sizeof(FileTally), own->files, table->files);
    add_words(&own->missing_words, INT64_MAX, &table->reader->scratch, &table->missing_words);
    if (table->first_grouped.line == 0)
        table->first_grouped = own->first_grouped;
    if (table->first_total.line == 0)
        table->first_total = own->first_total;
}

// A row that was cut short, which is a fault, may hold anything.
static void renumber_piece(void *context, int index, int pieces) {
    enum { BAND_ROWS = 256 };
    (void)pieces;
    const Pass *pass = context;
    const Piece *piece = &pass->pieces[index];
    const Block *block = &pass->table->reader->block;
    for (int64_t top = piece->rows.first; top < piece->rows.end; top += BAND_ROWS)
        for (int64_t slot = 0; slot <= block->columns; slot++) {
            const double *numbers = piece->numbers[slot];
            int64_t count = numbers ? piece->own.reader.block.levels[slot]->spellings.count : 0;
            for (int64_t i = top; count > 0 && i < min_count(top + BAND_ROWS, piece->rows.end);
                 i++) {
                double *cell = slot < block->columns ? &block->values[i * block->columns + slot]
                                                     : &block->target[i];
                if (*cell >= 0 && *cell < (double)count)
                    *cell = numbers[(int64_t)*cell];
            }
        }
}

static void close_up(Block *block, Range rows) {
    int64_t count = rows.end - rows.first;
    int64_t to = block->rows;
    block->rows += count;
    if (to == rows.first)
        return;
    vector_copy(count * block->columns, block->values + rows.first * block->columns,
                block->values + to * block->columns);
    vector_copy(count, block->target + rows.first, block->target + to);
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        if (block->extras[extra])
            vector_copy(count, block->extras[extra] + rows.first, block->extras[extra] + to);
}

static void parse_on_threads(Table *table, RecordParser parse, Piece *pieces) {
    Reader *reader = table->reader;
    int count = table->part.pieces;
    Pass pass = {table, parse, pieces};
    bool granted = true;
    for (int64_t index = 0, first = 0; index < count; index++) {
        prepare_piece(table, (int)index, &pieces[index]);
        granted &= pieces[index].own.reader.scratch.refused_bytes == 0;
        pieces[index].rows = (Range){first, first};
        first += partition_records(&pieces[index].table.part);
    }
    if (granted)
        threads_run(count, parse_piece, &pass);
    for (int index = 0; index < count; index++)
        reader_piece_join(reader, &pieces[index].own);
    for (int index = 0; granted && index < count; index++)
        join_tallies(table, &pieces[index]);
    if (granted)
        threads_run(count, renumber_piece, &pass);
    for (int index = 0; index < count; index++)
        close_up(&reader->block, pieces[index].rows);
}

void table_parse_pieces(Table *table, RecordParser parse) {
    if (table->part.pieces > 1) {
        Piece *pieces = ARENA_NEW(&table->reader->scratch, Piece, table->part.pieces);
        if (pieces)
            parse_on_threads(table, parse, pieces);
        return;
    }
    Record record;
    for (RecordKind kind; partition_next_any(&table->part, &record, &kind);)
        parse(table, &record, kind);
    partition_rewind(&table->part);
}
