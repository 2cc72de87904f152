#include "io/reader/reader.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/vector.h"
#include "io/text/label.h"

void reader_fault(Reader *reader, Location place, const char *name, const char *format, ...) {
    if (reader->error->status != VADMM_OK && !location_precedes(place, reader->fault))
        return;
    char cause[ERROR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    char column[2 * sizeof(Excerpt)] = "";
    if (place.column > 0 && name)
        snprintf(column, sizeof column, ", column %lld (%s)", (long long)place.column,
                 excerpt_of_text(name).text);
    else if (place.column > 0)
        snprintf(column, sizeof column, ", column %lld", (long long)place.column);
    char line[32] = "";
    if (place.line > 0)
        snprintf(line, sizeof line, ", %s %lld", format_is_binary(reader->format) ? "row" : "line",
                 (long long)place.line);
    reader->fault = place;
    reader->error->status = VADMM_OK;
    error_record(reader->error, VADMM_ERROR_INPUT, "%s%s%s: %s", reader->sources[place.file].path,
                 line, column, cause);
}

void reader_odd_value(Reader *reader, Location place, double value) {
    Block *block = &reader->block;
    if (isinf(value)) {
        reader_fault(reader, place, NULL,
                     "the value is infinite, or too large for double precision; correct it, or "
                     "mark it as missing and use --missing drop");
        return;
    }
    if (block->first_gap.line == 0 || location_precedes(place, block->first_gap))
        block->first_gap = place;
    block->has_gaps = true;
}

bool reader_accepts_extra(const Reader *reader, int64_t slot, double value) {
    const ExtraColumn *extra = slot_extra(&reader->slots, slot);
    const MissingWords *missing = reader->choices.missing;
    if (isnan(value) || (missing && is_missing_code(missing, value)))
        return !extra->is_label;
    return isinf(value) || !extra->accepts || extra->accepts(value);
}

void reader_check_extra(Reader *reader, Location place, int64_t slot, double value) {
    if (reader_accepts_extra(reader, slot, value))
        return;
    const ExtraColumn *extra = slot_extra(&reader->slots, slot);
    const char *name = slot_name(&reader->slots, slot);
    if (extra->is_label)
        reader_fault(reader, place, name, "the %s is missing; %s needs one in every row",
                     extra->noun, extra->option);
    else
        reader_fault(reader, place, name, "the %s %.15g %s", extra->noun, value, extra->objection);
}

bool reader_accepts_target(const Reader *reader, double value) {
    const LossType *loss = reader->options->loss;
    const MissingWords *missing = reader->choices.missing;
    return !loss || !loss->accepts || !isfinite(value) || loss->accepts(value) ||
           (missing && is_missing_code(missing, value));
}

void reader_refuse_target(Reader *reader, Location place, const char *name, double value) {
    reader_fault(reader, place, name, "the target %.15g %s", value,
                 reader->options->loss->objection);
}

double reader_number(Reader *reader, Location place, Field word) {
    double value = NAN;
    CellKind kind = cell_read(word, PLAIN_NOTATION, &value);
    if (kind == CELL_TEXT || field_length(word) == 0)
        reader_fault(reader, place, NULL, "'%s' is not a number", excerpt_of(word).text);
    else if (kind != CELL_NUMBER)
        reader_odd_value(reader, place, value);
    return value;
}

vadmm_status reader_file_changed(const Reader *reader, int64_t file) {
    return FAIL(reader->error, VADMM_ERROR_FILE, "%s: the file changed while it was being read",
                reader->sources[file].path);
}

vadmm_status reader_check_block_width(const Reader *reader, int64_t file, int64_t columns,
                                      int64_t *width) {
    *width = file == 0 ? columns : *width;
    if (columns == *width)
        return VADMM_OK;
    return FAIL(reader->error, VADMM_ERROR_INPUT,
                "%s has %lld columns, and %s has %lld; files are blocks of rows of one matrix, "
                "and a file of targets goes with --target-file",
                reader->sources[0].path, (long long)*width, reader->sources[file].path,
                (long long)columns);
}

void reader_note(Reader *reader, const char *format, ...) {
    char text[ERROR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    const char *copy = arena_copy_text(reader->kept, text);
    if (copy)
        archive_bytes(reader->notes, (void *)&copy, sizeof copy);
}

vadmm_status reader_agree_on_error(Reader *reader) {
    arena_status(reader->kept, reader->error);
    arena_status(&reader->scratch, reader->error);
    arena_status(&reader->block.memory, reader->error);
    return team_agree(reader->team, reader->error);
}

int64_t reader_total_rows(const Reader *reader) {
    int64_t rows = 0;
    for (int64_t file = 0; file < reader->source_count; file++)
        rows += reader->sources[file].rows;
    return rows;
}

int64_t reader_share(const Reader *reader, int64_t total, int64_t rank) {
    int idle = reader->options->dedicated_root && reader->team->size > 1;
    return team_share(total, max_count(rank - idle, 0), reader->team->size - idle);
}
