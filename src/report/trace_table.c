#include "report/trace_table.h"

#include <math.h>
#include <string.h>

#include "io/number_text.h"

static const char LINE_ENDS[] = "\r\n";

const double *trace_table_column(const TraceTable *table, const char *name) {
    for (int64_t j = 0; j < table->columns; j++)
        if (strcmp(table->names[j], name) == 0)
            return table->values + j;
    return NULL;
}

static const char *next_line(const char *text) {
    text += strcspn(text, LINE_ENDS);
    return text + (text[0] == '\r' && text[1] == '\n' ? 2 : *text != '\0');
}

static int64_t count_cells(const char *line) {
    int64_t cells = 1;
    for (; *line && !strchr(LINE_ENDS, *line); line++)
        cells += *line == ',';
    return cells;
}

static bool is_blank(const char *line) {
    return strcspn(line, LINE_ENDS) == 0;
}

// False unless it is the header of a trace.
static bool read_header(const char *line, Arena *arena, TraceTable *table) {
    bool counts_iterations = false;
    bool has_errors = false;
    char *copy = arena_copy(arena, line, (int64_t)strcspn(line, LINE_ENDS) + 1, 1);
    table->columns = count_cells(line);
    table->names = ARENA_NEW(arena, const char *, table->columns);
    for (int64_t j = 0; copy && table->names && j < table->columns; j++) {
        table->names[j] = copy;
        copy += strcspn(copy, ",\r\n");
        *copy++ = '\0';
        counts_iterations |= strcmp(table->names[j], "iteration") == 0;
        has_errors |= strcmp(table->names[j], "eps_x") == 0;
    }
    return counts_iterations && has_errors;
}

// Returns the column of a cell that is not a number, or -1.
static int64_t read_row(const char *line, int64_t columns, double *values) {
    for (int64_t j = 0; j < columns; j++) {
        size_t length = strcspn(line, ",\r\n");
        values[j] = NAN;
        if (length > 0 && number_at_start(line, &values[j]) != line + length)
            return j;
        line += length + 1;
    }
    return -1;
}

static vadmm_status read_rows(const char *text, const char *name, TraceTable *table, Error *error) {
    long long number = 2;
    for (const char *line = text; *line; line = next_line(line), number++) {
        if (is_blank(line))
            continue;
        if (count_cells(line) != table->columns)
            return FAIL(error, VADMM_ERROR_INPUT,
                        "%s, line %lld: %lld cells under a header of %lld; the trace is damaged or "
                        "cut short",
                        name, number, (long long)count_cells(line), (long long)table->columns);
        int64_t bad =
            read_row(line, table->columns, table->values + table->rows++ * table->columns);
        if (bad >= 0)
            return FAIL(error, VADMM_ERROR_INPUT,
                        "%s, line %lld: column %.60s does not hold a number; the trace is damaged",
                        name, number, table->names[bad]);
    }
    return VADMM_OK;
}

vadmm_status trace_table_parse(const Archive *bytes, const char *name, Arena *arena,
                               TraceTable *table, Error *error) {
    const char *text = (char *)bytes->bytes;
    *table = (TraceTable){0};
    text += strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    bool is_trace = read_header(text, arena, table);
    TRY(arena_status(arena, error));
    if (!is_trace || memchr(bytes->bytes, 0, (size_t)bytes->size))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%s is neither a model nor a trace; give a file from the --output of fit or "
                    "path, or from --trace",
                    name);
    // Counting the cells that are there keeps the memory in proportion to the file.
    int64_t cells = 0;
    for (const char *line = next_line(text); *line; line = next_line(line))
        cells += count_cells(line);
    table->values = ARENA_NEW(arena, double, cells + table->columns);
    TRY(arena_status(arena, error));
    return read_rows(next_line(text), name, table, error);
}
