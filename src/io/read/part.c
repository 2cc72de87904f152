// Each rank surveys an equal range of bytes, counting lines, rows and entries. It guesses that the
// first line break in its range ends a record. Where the break stood inside quotes, the rank before
// it ends elsewhere, and it surveys again from there. The counts then place the final cuts.
#include "io/read/part.h"

#include "base/vector.h"

enum { MAX_MARKS = 1024, UNKNOWN = -1, MARK_FIELDS = sizeof(Mark) / sizeof(int64_t) };

typedef struct {
    EntryCounter count;
    int64_t begin, end; // true record boundaries, if the guess was right
    int64_t limit;      // records that start before this are surveyed
    Mark *by_file;      // counts, without bytes
    Mark marks[MAX_MARKS + 2];
    int64_t mark_count;
} Survey;

static Mark mark_sum(Mark a, Mark b) {
    return (Mark){a.bytes + b.bytes, a.lines + b.lines, a.rows + b.rows, a.entries + b.entries};
}

static int64_t weight_of(Mark mark) {
    return mark.rows + mark.entries;
}

static int64_t file_at(const Part *part, int64_t position) {
    int64_t file = 0;
    while (file + 1 < part->reader->source_count && part->file_start[file + 1].bytes <= position)
        file++;
    return file;
}

// What to add to a position to get its offset in the current file.
static int64_t shift_of(const Part *part) {
    return part->reader->sources[part->file].start - part->file_start[part->file].bytes;
}

void part_rewind(Part *part) {
    records_close(&part->records);
    part->position = part->from.bytes;
    part->row = part->from.rows - 1;
}

static void open_file(Part *part) {
    records_close(&part->records);
    part->file = file_at(part, part->position);
    const Source *source = &part->reader->sources[part->file];
    Mark start = part->file_start[part->file];
    int64_t lines = part->position > start.bytes ? part->from.lines - start.lines : 0;
    records_open(&part->records, source, part->position + shift_of(part),
                 source->start_line + lines, part->reader->error);
}

void part_changed(Part *part) {
    reader_file_changed(part->reader, part->file);
    part->records.failed = true;
}

// Blank records and comments too.
static bool next_record(Part *part, Record *record) {
    if (part->position >= part->to.bytes || part->records.failed)
        return false;
    if (!part->records.stream.path || part->position >= part->file_start[part->file + 1].bytes)
        open_file(part);
    if (!records_next(&part->records, record, part->reader->error)) {
        part_changed(part);
        return false;
    }
    part->position = min_count(records_position(&part->records) - shift_of(part),
                               part->file_start[part->file + 1].bytes);
    return true;
}

static bool is_row(const Part *part, const Record *record) {
    char separator = part->records.separator;
    return !record_is_blank(record, separator) && !record_is_comment(record, separator);
}

bool part_next(Part *part, Record *record) {
    while (next_record(part, record)) {
        if (!is_row(part, record))
            continue;
        if (++part->row < part->to.rows)
            return true;
        part_changed(part);
    }
    return false;
}

// The first line that starts at or after a position.
static int64_t guess_boundary(Part *part, int64_t position) {
    if (position == part->file_start[file_at(part, position)].bytes)
        return position;
    part->from = (Mark){.bytes = position - 1};
    part->to = (Mark){.bytes = position};
    part_rewind(part);
    open_file(part);
    part->records.separator = 0;
    Record record;
    return next_record(part, &record) ? part->position : UNKNOWN;
}

static void survey_range(Part *part, Survey *survey, int64_t lines_before) {
    *part->reader->error = (Error){0};
    memset(survey->by_file, 0, (size_t)part->reader->source_count * sizeof(Mark));
    survey->end = UNKNOWN;
    if (survey->begin == UNKNOWN)
        return;
    part->from = (Mark){.bytes = survey->begin, .lines = lines_before};
    part->to = (Mark){.bytes = survey->limit};
    part_rewind(part);
    int64_t spacing = max_count(survey->limit - survey->begin, 0) / MAX_MARKS + 1;
    Mark seen = {0};
    survey->marks[0] = seen;
    survey->mark_count = 1;
    for (Record record; next_record(part, &record);) {
        bool row = is_row(part, &record);
        Mark step = {.lines = part->records.lines + 1 - record.line,
                     .rows = row,
                     .entries = row && survey->count ? survey->count(&record) : 0};
        survey->by_file[part->file] = mark_sum(survey->by_file[part->file], step);
        seen = mark_sum(seen, step);
        seen.bytes = part->position - survey->begin;
        if (seen.bytes >= survey->mark_count * spacing && survey->mark_count <= MAX_MARKS)
            survey->marks[survey->mark_count++] = seen;
    }
    survey->marks[survey->mark_count++] = seen;
    survey->end = part->records.failed ? UNKNOWN : part->position;
}

// Repeats until every rank begins where the one before it ends.
static void settle_boundaries(Part *part, Survey *survey, int64_t *ends) {
    Team *team = part->reader->team;
    for (bool moved = true; team_any(team, moved);) {
        memset(ends, 0, (size_t)team->size * sizeof *ends);
        ends[team->rank] = survey->end;
        team_sum_counts(team, ends, team->size);
        int64_t begin = team_is_root(team) ? 0 : ends[team->rank - 1];
        moved = begin != UNKNOWN && begin != survey->begin;
        if (moved) {
            survey->begin = begin;
            survey_range(part, survey, 0);
        }
    }
}

// A failure names its line, which is known only once the ranks before have counted theirs.
static vadmm_status agree_on_survey(Part *part, Survey *survey) {
    Reader *reader = part->reader;
    Mark *totals = part->file_start + reader->source_count + 1;
    memcpy(totals, survey->by_file, (size_t)reader->source_count * sizeof *totals);
    team_sum_counts(reader->team, &totals->bytes, MARK_FIELDS * reader->source_count);
    int64_t own_lines = 0;
    for (int64_t file = 0; file < reader->source_count; file++) {
        int64_t bytes = part->file_start[file + 1].bytes;
        part->file_start[file + 1] = mark_sum(part->file_start[file], totals[file]);
        part->file_start[file + 1].bytes = bytes;
        own_lines += survey->by_file[file].lines;
    }
    int64_t lines_before = team_count_before(reader->team, own_lines);
    if (survey->end == UNKNOWN)
        survey_range(part, survey, lines_before);
    return reader_agree(reader, VADMM_OK);
}

static void place_cuts(Part *part, const Survey *survey, Mark *cuts) {
    Team *team = part->reader->team;
    Mark own = survey->marks[survey->mark_count - 1];
    Mark before = {survey->begin, team_count_before(team, own.lines), 0, 0};
    before.rows = team_count_before(team, own.rows);
    before.entries = team_count_before(team, own.entries);
    Mark total = part->file_start[part->reader->source_count];
    for (int64_t rank = 0, mark = 0; rank < team->size; rank++) {
        int64_t wanted = reader_share(part->reader, weight_of(total), rank) - weight_of(before);
        if (wanted <= 0 || wanted > weight_of(own))
            continue;
        while (weight_of(survey->marks[mark]) < wanted)
            mark++;
        cuts[rank] = mark_sum(before, survey->marks[mark]);
    }
    team_sum_counts(team, &cuts->bytes, MARK_FIELDS * (int64_t)team->size);
    cuts[team->size] = total;
    part->from = cuts[team->rank];
    part->to = cuts[team->rank + 1];
}

vadmm_status part_find(Reader *reader, EntryCounter count, Part *part) {
    Team *team = reader->team;
    int64_t files = reader->source_count;
    // The second half of file_start is room for agree_on_survey.
    *part = (Part){reader, .file_start = ARENA_NEW(&reader->scratch, Mark, 2 * files + 1)};
    Survey *survey = ARENA_NEW(&reader->scratch, Survey, 1);
    Mark *by_file = ARENA_NEW(&reader->scratch, Mark, files);
    Mark *cuts = ARENA_NEW(&reader->scratch, Mark, team->size + 1);
    int64_t *ends = ARENA_NEW(&reader->scratch, int64_t, team->size);
    TRY(reader_check_memory(reader, part->file_start && survey && by_file && cuts && ends));
    TRY(reader_measure(reader));
    for (int64_t file = 0; file < files; file++)
        part->file_start[file + 1].bytes =
            part->file_start[file].bytes + reader->sources[file].size - reader->sources[file].start;
    int64_t bytes = part->file_start[files].bytes;
    survey->count = count;
    survey->by_file = by_file;
    survey->limit = reader_share(reader, bytes, team->rank + 1);
    survey->begin = guess_boundary(part, reader_share(reader, bytes, team->rank));
    survey_range(part, survey, 0);
    settle_boundaries(part, survey, ends);
    vadmm_status status = agree_on_survey(part, survey);
    if (status == VADMM_OK)
        place_cuts(part, survey, cuts);
    part_rewind(part);
    return status;
}
