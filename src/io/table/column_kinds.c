#include "io/table/column_kinds.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

// Fewer different numbers than these may be chance.
enum { FEWEST_INDICES = 3, FEWEST_IDENTIFIERS = 20 };

bool tells_rows_apart(const SampledTable *sampled, int64_t column, bool strictly) {
    for (int64_t i = 0; i < sampled->count; i++) {
        Field cell = sample_field(&sampled->rows[i], column);
        double value = 0;
        CellKind kind = sample_cell(cell, &value);
        if (kind == CELL_NUMBER ? value != floor(value) && !cell.quoted : strictly)
            return false;
        for (int64_t k = 0; k < i; k++)
            if (same_text(cell, sample_field(&sampled->rows[k], column)))
                return false;
    }
    return true;
}

static bool is_among(const char *name, const char *const *words) {
    while (*words && strcasecmp(name, *words) != 0)
        words++;
    return *words;
}

static bool names_identifiers(const char *name) {
    size_t length = strlen(name);
    if (length < 2 || strcasecmp(name + length - 2, "id") != 0)
        return false;
    const char *id = name + length - 2;
    return id == name || strchr("_ .-", id[-1]) || (*id == 'I' && islower((unsigned char)id[-1]));
}

static bool is_empty_column(const SampledTable *sampled, int64_t column) {
    for (int64_t i = 0; i < sampled->count; i++)
        if (field_length(sample_field(&sampled->rows[i], column)) > 0)
            return false;
    return true;
}

static bool counts_rows(const SampledTable *sampled, int64_t column) {
    double first = 0;
    for (int64_t i = 0; i < sampled->count; i++) {
        double value = 0;
        sample_cell(sample_field(&sampled->rows[i], column), &value);
        first = i == 0 && value == 1 ? 1 : first;
        if (value != first + (double)i)
            return false;
    }
    return sampled->count >= FEWEST_IDENTIFIERS;
}

// `leading` says that no column of data comes before this one.
static ColumnKind kind_by_name(const SampledTable *sampled, const char *name, int64_t column,
                               bool leading) {
    static const char *const ALWAYS[] = {
        "rownames",   "row.names",    "row_names",         "rowname", "...1",
        "Unnamed: 0", "Unnamed: 0.1", "__index_level_0__", NULL};
    static const char *const IF_COUNTING[] = {"index",  "level_0", "id", "rowid",
                                              "row_id", "#",       NULL};
    if (!name[0] && is_empty_column(sampled, column))
        return COLUMN_SPACER;
    if ((!name[0] && (leading || counts_rows(sampled, column))) || is_among(name, ALWAYS))
        return COLUMN_ROW_NAMES;
    if (leading && is_among(name, IF_COUNTING) && sampled->count >= FEWEST_INDICES &&
        tells_rows_apart(sampled, column, true))
        return COLUMN_ROW_NAMES;
    if (names_identifiers(name) && sampled->count >= FEWEST_IDENTIFIERS &&
        tells_rows_apart(sampled, column, true))
        return COLUMN_IDENTIFIERS;
    return COLUMN_DATA;
}

// R quotes its row numbers, and no other numbers.
static bool starts_with_quoted_numbers(const SampledTable *sampled) {
    bool bare_number = false;
    for (int64_t i = 0; i < sampled->count; i++) {
        const SampleRow *row = &sampled->rows[i];
        double value = 0;
        if (!sample_field(row, 0).quoted)
            return false;
        for (int64_t j = 1; j < row->count && !bare_number; j++)
            bare_number =
                !row->fields[j].quoted && sample_cell(row->fields[j], &value) == CELL_NUMBER;
    }
    return bare_number && sampled->count >= FEWEST_INDICES && tells_rows_apart(sampled, 0, true);
}

void classify_columns(const SampledTable *sampled, Heading *heading) {
    if (!heading->names && starts_with_quoted_numbers(sampled))
        heading->kinds[0] = COLUMN_ROW_NAMES;
    bool leading = true;
    for (int64_t column = 0; heading->names && column < heading->width; column++) {
        heading->kinds[column] = kind_by_name(sampled, heading->names[column], column, leading);
        leading &= !heading_has_data(heading, column);
    }
    if (heading->kinds[0] == COLUMN_DATA && counts_rows(sampled, 0))
        heading->kinds[0] = COLUMN_COUNTER;
}
