#include "io/reader/measure.h"

#include "base/vector.h"
#include "io/reader/memory.h"

enum { PROGRESS_BYTES = 1 << 22 };

static const char STAGE[] = "decoding";

typedef struct {
    Reader *reader;
    const RecordCost *cost;
    double needed, room;
} Measurement;

static int64_t measure_records(Measurement *measurement, const Source *source, Records *records) {
    const Reader *reader = measurement->reader;
    const RecordCost *cost = measurement->cost;
    int64_t reported = 0;
    for (Record record; records_next(records, &record, reader->error);) {
        if (record_kind(&record, source->separator) == RECORD_ROW)
            measurement->needed +=
                cost->row_bytes +
                (cost->count ? (double)cost->count(&record) : 0) * cost->entry_bytes;
        if (measurement->needed > measurement->room) {
            error_record(reader->error, VADMM_ERROR_MEMORY,
                         "%s: by line %lld the data needs more than the %.1f GB of memory that is "
                         "allowed; use more nodes, or fewer rows or columns",
                         source->path, (long long)record.line, measurement->room / 1e9);
            break;
        }
        if (record.offset - reported >= PROGRESS_BYTES)
            reader_progress(reader, STAGE, reported = record.offset, 0);
    }
    return records_position(records);
}

// Without `decode`, a file that needs it has the size -1.
static int64_t measure_source(Measurement *measurement, const Source *source, bool decode) {
    Records records;
    int64_t size = 0;
    if (records_open(&records, source, source->start, source->start_line,
                     measurement->reader->error) == VADMM_OK)
        size = !stream_is_sequential(&records.stream) ? records.stream.file_size
               : !decode                              ? -1
                         : measure_records(measurement, source, &records);
    records_close(&records);
    return size;
}

vadmm_status measure_sources(Reader *reader, const RecordCost *cost) {
    Team *team = reader->team;
    int64_t count = reader->source_count;
    int64_t *sizes = ARENA_NEW(&reader->scratch, int64_t, count);
    TRY(reader_check_memory(reader, sizes));
    Measurement measurement = {.reader = reader, .cost = cost};
    int64_t first = team_share(count, team->rank, team->size);
    int64_t last = team_share(count, team->rank + 1, team->size);
    bool decodes = false;
    for (int64_t file = first; file < last; file++)
        decodes |= (sizes[file] = measure_source(&measurement, &reader->sources[file], false)) < 0;
    if (team_any(team, decodes))
        measurement.room = memory_of_all_ranks(team);
    for (int64_t file = first; file < last && reader->error->status == VADMM_OK; file++)
        if (sizes[file] < 0)
            sizes[file] = measure_source(&measurement, &reader->sources[file], true);
    TRY(reader_agree(reader, VADMM_OK));
    team_sum_counts(team, sizes, count);
    for (int64_t file = 0; file < count; file++)
        reader->sources[file].size = max_count(sizes[file], reader->sources[file].start);
    return VADMM_OK;
}
