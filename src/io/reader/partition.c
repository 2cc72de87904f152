// Each rank scans an equal range of bytes, counting lines, rows and entries. It guesses that the
// first line break in its range ends a record. Where the break stood inside quotes, the rank before
// it ends elsewhere, and it scans again from there. The counts then place the final cuts.
// Threads divide a rank's range in the same way; if one guesses wrong, the rank scans it alone.
#include "io/reader/partition.h"

#include "base/vector.h"
#include "io/reader/piece.h"

enum { MAX_CUTS = 1024, UNKNOWN = -1, POSITION_FIELDS = sizeof(Position) / sizeof(int64_t) };

enum { PROGRESS_BYTES = 1 << 22 };

typedef struct {
    EntryCounter count;
    int64_t begin, end; // true record boundaries, if the guess was right
    int64_t limit;      // records that start before this are scanned
    // A cut is noted at the first boundary after every `spacing` bytes from `origin`.
    int64_t origin, spacing;
    Position *by_file; // counts, without bytes
    Position cuts[MAX_CUTS + 2];
    int64_t cut_count;
} Scan;

static Position position_sum(Position a, Position b) {
    return (Position){a.bytes + b.bytes,     a.lines + b.lines,       a.rows + b.rows,
                      a.entries + b.entries, a.comments + b.comments, a.empties + b.empties};
}

static int64_t weight_of(Position cut) {
    return cut.rows + cut.entries + cut.comments + cut.empties;
}

static int64_t file_at(const Partition *part, int64_t position) {
    int64_t file = 0;
    while (file + 1 < part->reader->source_count && part->file_start[file + 1].bytes <= position)
        file++;
    return file;
}

// What to add to a position to get its offset in the current file.
static int64_t shift_of(const Partition *part) {
    return part->reader->sources[part->file].start - part->file_start[part->file].bytes;
}

void partition_rewind(Partition *part) {
    records_close(&part->records);
    part->position = part->from.bytes;
    part->row = part->from.rows - 1;
    part->comment = part->from.comments - 1;
    part->taken = 0;
}

static void open_file(Partition *part) {
    records_close(&part->records);
    part->file = file_at(part, part->position);
    const Source *source = &part->reader->sources[part->file];
    Position start = part->file_start[part->file];
    int64_t lines = part->position > start.bytes ? part->from.lines - start.lines : 0;
    records_open(&part->records, source, part->position + shift_of(part),
                 source->start_line + lines, part->reader->error);
}

void partition_changed(Partition *part) {
    reader_file_changed(part->reader, part->file);
    part->records.failed = true;
}

// Blank records and comments too.
static bool next_record(Partition *part, Record *record) {
    if (part->position >= part->to.bytes || part->records.failed)
        return false;
    if (!part->records.stream.path || part->position >= part->file_start[part->file + 1].bytes)
        open_file(part);
    if (!records_next(&part->records, record, part->reader->error)) {
        partition_changed(part);
        return false;
    }
    int64_t before = part->position;
    part->position = min_count(records_position(&part->records) - shift_of(part),
                               part->file_start[part->file + 1].bytes);
    if (before / PROGRESS_BYTES != part->position / PROGRESS_BYTES)
        reader_progress(part->reader, part->stage, part->position - part->from.bytes,
                        part->to.bytes - part->from.bytes);
    return true;
}

static bool is_passed_over(const Partition *part, RecordKind kind) {
    return kind == RECORD_BLANK && !part->reader->sources[part->file].blank_rows;
}

int64_t partition_records(const Partition *part) {
    return weight_of(part->to) - part->to.entries - (weight_of(part->from) - part->from.entries);
}

bool partition_next_any(Partition *part, Record *record, RecordKind *kind) {
    while (next_record(part, record)) {
        *kind = record_kind(record, part->records.separator);
        if (is_passed_over(part, *kind))
            continue;
        part->row += *kind == RECORD_ROW;
        part->comment += *kind == RECORD_COMMENT;
        if (part->row < part->to.rows && ++part->taken <= partition_records(part))
            return true;
        partition_changed(part);
    }
    return false;
}

bool partition_next(Partition *part, Record *record) {
    for (RecordKind kind; partition_next_any(part, record, &kind);)
        if (kind == RECORD_ROW)
            return true;
    return false;
}

bool partition_is_past_text(const Partition *part) {
    const Position *end = &part->file_start[part->file + 1];
    return part->row + 1 == end->rows && part->comment + 1 == end->comments;
}

void partition_note_comments(const Partition *part) {
    for (int64_t file = 0; file < part->reader->source_count; file++) {
        int64_t count = part->file_start[file + 1].comments - part->file_start[file].comments;
        if (count > 0)
            reader_note(part->reader, "%s: left out %lld comment line%s",
                        part->reader->sources[file].path, (long long)count, plural_ending(count));
    }
}

// The first line that starts at or after a position.
static int64_t guess_boundary(Partition *part, int64_t position) {
    if (position == part->file_start[file_at(part, position)].bytes)
        return position;
    part->from = (Position){.bytes = position - 1};
    part->to = (Position){.bytes = position};
    partition_rewind(part);
    open_file(part);
    part->records.separator = 0;
    Record record;
    return next_record(part, &record) ? part->position : UNKNOWN;
}

static void scan_records(Partition *part, Scan *scan, int64_t lines_before) {
    *part->reader->error = (Error){0};
    memset(scan->by_file, 0, (size_t)part->reader->source_count * sizeof(Position));
    scan->end = UNKNOWN;
    if (scan->begin == UNKNOWN)
        return;
    part->from = (Position){.bytes = scan->begin, .lines = lines_before};
    part->to = (Position){.bytes = scan->limit};
    partition_rewind(part);
    int64_t earlier_cuts = (scan->begin - scan->origin) / scan->spacing;
    Position seen = {0};
    scan->cuts[0] = seen;
    scan->cut_count = 1;
    for (Record record; next_record(part, &record);) {
        RecordKind kind = record_kind(&record, part->records.separator);
        bool row = kind == RECORD_ROW;
        Position step = {.lines = part->records.lines + 1 - record.line,
                         .rows = row,
                         .entries = row && scan->count ? scan->count(&record) : 0,
                         .comments = kind == RECORD_COMMENT,
                         .empties = !row && kind != RECORD_COMMENT && !is_passed_over(part, kind)};
        scan->by_file[part->file] = position_sum(scan->by_file[part->file], step);
        seen = position_sum(seen, step);
        seen.bytes = part->position - scan->begin;
        if (part->position - scan->origin >= (earlier_cuts + scan->cut_count) * scan->spacing &&
            scan->cut_count <= MAX_CUTS)
            scan->cuts[scan->cut_count++] = seen;
    }
    scan->cuts[scan->cut_count++] = seen;
    scan->end = part->records.failed ? UNKNOWN : part->position;
}

static void scan_range(Partition *part, Scan *scan, int64_t lines_before) {
    scan->origin = scan->begin;
    scan->spacing = max_count(scan->limit - scan->begin, 0) / MAX_CUTS + 1;
    scan_records(part, scan, lines_before);
}

typedef struct {
    const Partition *part;
    const Scan *whole;
    Scan *scans;
    Position *by_file;
} Scanning;

static void scan_piece(void *context, int index, int pieces) {
    const Scanning *scanning = context;
    const Scan *whole = scanning->whole;
    ReaderPiece piece;
    reader_piece_begin(scanning->part->reader, index, &piece);
    Partition part = {&piece.reader, scanning->part->file_start, .stage = scanning->part->stage};
    Range bytes = threads_range(whole->limit - whole->begin, 1, index, pieces);
    Scan *scan = &scanning->scans[index];
    scan->count = whole->count;
    scan->origin = whole->begin;
    scan->spacing = (whole->limit - whole->begin) / MAX_CUTS + 1;
    scan->by_file = scanning->by_file + index * piece.reader.source_count;
    scan->limit = whole->begin + bytes.end;
    scan->begin = index == 0 ? whole->begin : guess_boundary(&part, whole->begin + bytes.first);
    scan_records(&part, scan, 0);
    records_close(&part.records);
}

// False if a piece failed, or began inside a record.
static bool join_scans(const Scanning *scanning, int pieces, Scan *whole) {
    int64_t files = scanning->part->reader->source_count;
    Position before = {0};
    whole->end = whole->begin;
    whole->cuts[0] = before;
    whole->cut_count = 1;
    for (const Scan *scan = scanning->scans; scan < scanning->scans + pieces; scan++) {
        if (scan->begin != whole->end || scan->end == UNKNOWN)
            return false;
        for (int64_t cut = 1; cut + 1 < scan->cut_count && whole->cut_count <= MAX_CUTS; cut++)
            whole->cuts[whole->cut_count++] = position_sum(before, scan->cuts[cut]);
        for (int64_t file = 0; file < files; file++)
            whole->by_file[file] = position_sum(whole->by_file[file], scan->by_file[file]);
        before = position_sum(before, scan->cuts[scan->cut_count - 1]);
        whole->end = scan->end;
    }
    whole->cuts[whole->cut_count++] = before;
    return true;
}

static bool scan_on_threads(const Partition *part, Scan *scan) {
    Arena arena = {0};
    Scanning scanning = {part, scan, ARENA_NEW(&arena, Scan, part->pieces),
                         ARENA_NEW(&arena, Position, part->pieces * part->reader->source_count)};
    bool granted = scanning.scans && scanning.by_file;
    if (granted)
        threads_run(part->pieces, scan_piece, &scanning);
    bool joined = granted && join_scans(&scanning, part->pieces, scan);
    arena_free(&arena);
    return joined;
}

// Each thread would decode a compressed file from its start.
static int count_pieces(Partition *part, const Scan *scan) {
    int count =
        scan->begin == UNKNOWN ? 1 : reader_piece_count((double)(scan->limit - scan->begin));
    if (count == 1)
        return 1;
    Stream stream;
    const Source *source = &part->reader->sources[file_at(part, scan->begin)];
    bool seeks =
        stream_open(&stream, source, &(Error){0}) == VADMM_OK && !stream_is_sequential(&stream);
    stream_close(&stream);
    return seeks ? count : 1;
}

// Repeats until every rank begins where the one before it ends.
static void settle_boundaries(Partition *part, Scan *scan, int64_t *ends) {
    Team *team = part->reader->team;
    for (bool moved = true; team_any(team, moved);) {
        memset(ends, 0, (size_t)team->size * sizeof *ends);
        ends[team->rank] = scan->end;
        team_sum_counts(team, ends, team->size);
        int64_t begin = team_is_root(team) ? 0 : ends[team->rank - 1];
        moved = begin != UNKNOWN && begin != scan->begin;
        if (moved) {
            scan->begin = begin;
            scan_range(part, scan, 0);
        }
    }
}

// A failure names its line, which is known only once the ranks before have counted theirs.
static vadmm_status agree_on_scan(Partition *part, Scan *scan) {
    Reader *reader = part->reader;
    Position *totals = part->file_start + reader->source_count + 1;
    memcpy(totals, scan->by_file, (size_t)reader->source_count * sizeof *totals);
    team_sum_counts(reader->team, &totals->bytes, POSITION_FIELDS * reader->source_count);
    int64_t own_lines = 0;
    for (int64_t file = 0; file < reader->source_count; file++) {
        int64_t bytes = part->file_start[file + 1].bytes;
        part->file_start[file + 1] = position_sum(part->file_start[file], totals[file]);
        part->file_start[file + 1].bytes = bytes;
        own_lines += scan->by_file[file].lines;
    }
    int64_t lines_before = team_count_before(reader->team, own_lines);
    if (scan->end == UNKNOWN)
        scan_range(part, scan, lines_before);
    return reader_agree(reader, VADMM_OK);
}

static int64_t weight_before_piece(const Partition *part, int64_t total, int64_t piece) {
    int64_t rank = piece / part->pieces;
    int64_t first = reader_share(part->reader, total, rank);
    int64_t own = reader_share(part->reader, total, rank + 1) - first;
    return first + team_share(own, piece % part->pieces, part->pieces);
}

// `cuts` receives the start of each piece of each rank.
static void place_cuts(Partition *part, const Scan *scan, Position *cuts) {
    Team *team = part->reader->team;
    Position own = scan->cuts[scan->cut_count - 1];
    Position before = {.bytes = scan->begin, .lines = team_count_before(team, own.lines)};
    before.rows = team_count_before(team, own.rows);
    before.entries = team_count_before(team, own.entries);
    before.comments = team_count_before(team, own.comments);
    before.empties = team_count_before(team, own.empties);
    Position total = part->file_start[part->reader->source_count];
    int64_t pieces = (int64_t)team->size * part->pieces;
    for (int64_t piece = 0, cut = 0; piece < pieces; piece++) {
        int64_t wanted = weight_before_piece(part, weight_of(total), piece) - weight_of(before);
        if (wanted <= 0 || wanted > weight_of(own))
            continue;
        while (weight_of(scan->cuts[cut]) < wanted)
            cut++;
        cuts[piece] = position_sum(before, scan->cuts[cut]);
    }
    team_sum_counts(team, &cuts->bytes, POSITION_FIELDS * pieces);
    cuts[pieces] = total;
    part->piece_start = cuts + (int64_t)team->rank * part->pieces;
    part->from = part->piece_start[0];
    part->to = part->piece_start[part->pieces];
}

Partition partition_piece(const Partition *whole, int index, Reader *reader) {
    Partition piece = {reader,
                       whole->file_start,
                       whole->piece_start[index],
                       whole->piece_start[index + 1],
                       1,
                       whole->piece_start + index,
                       .stage = whole->stage};
    partition_rewind(&piece);
    return piece;
}

vadmm_status partition_find(Reader *reader, RecordCost cost, Partition *part) {
    Team *team = reader->team;
    int64_t files = reader->source_count;
    // The second half of file_start is room for agree_on_scan.
    *part = (Partition){reader, .file_start = ARENA_NEW(&reader->scratch, Position, 2 * files + 1)};
    Scan *scan = ARENA_NEW(&reader->scratch, Scan, 1);
    Position *by_file = ARENA_NEW(&reader->scratch, Position, files);
    int64_t *ends = ARENA_NEW(&reader->scratch, int64_t, team->size);
    TRY(reader_check_memory(reader, part->file_start && scan && by_file && ends));
    TRY(measure_sources(reader, &cost));
    for (int64_t file = 0; file < files; file++)
        part->file_start[file + 1].bytes =
            part->file_start[file].bytes + reader->sources[file].size - reader->sources[file].start;
    int64_t bytes = part->file_start[files].bytes;
    scan->count = cost.count;
    part->stage = "counting rows";
    scan->by_file = by_file;
    scan->limit = reader_share(reader, bytes, team->rank + 1);
    scan->begin = guess_boundary(part, reader_share(reader, bytes, team->rank));
    part->pieces = count_pieces(part, scan);
    if (part->pieces == 1 || !scan_on_threads(part, scan))
        scan_range(part, scan, 0);
    settle_boundaries(part, scan, ends);
    part->pieces = (int)team_largest(team, part->pieces);
    Position *cuts = ARENA_NEW(&reader->scratch, Position, (int64_t)team->size * part->pieces + 1);
    vadmm_status status = agree_on_scan(part, scan);
    if (status == VADMM_OK && cuts)
        place_cuts(part, scan, cuts);
    part->stage = "reading";
    partition_rewind(part);
    return status;
}
