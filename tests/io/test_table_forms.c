// Ranks: 7
// Any generated table, saved in any mixture of forms, gives the same matrix on 1 to 7 ranks.
#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "support/harness.h"
#include "support/reading.h"

enum { TABLES = 250, MOST_COLUMNS = 6, MOST_FILES = 3, LEVEL_COUNT = 3, CELL_SIZE = 64 };
enum { NO_INDEX, EMPTY_NAME, SHORT_HEADER, UNNAMED_ZERO };

// In sort order. One line of the second looks like a row, to a rank that starts inside it.
static const char *const AWKWARD_LEVELS[] = {"a \"b\"", "x,;|\t\n1,2;3\n# y", "\xc3\xa9t\xc3\xa9"};
static const char *const PLAIN_LEVELS[] = {"east", "north", "west"};
static const char *const GAPS[] = {"NA", "NaN", "?", "n/a", ""};

typedef enum { WHOLE, FRACTION, PRECISE, TRUTH, CATEGORY } Kind;

// The last column is the target. Cells follow from the seed.
typedef struct {
    uint64_t seed;
    int64_t rows, columns, files;
    Kind kinds[MOST_COLUMNS];
    const char *const *levels;
    bool named, has_gaps;
} Table;

typedef struct {
    char separator, point;
    const char *newline, *encoding;
    int index, top;
    bool quote_all, padded, trailing, final_newline, marked, gzipped;
} Form;

static int64_t pick(uint64_t seed, int64_t stream, int64_t index, int64_t count) {
    return (int64_t)(random_bits(seed, (uint64_t)stream, (uint64_t)index) % (uint64_t)count);
}

static Table make_table(uint64_t seed) {
    Table table = {.seed = seed,
                   .rows = 6 + pick(seed, -1, 0, seed % 10 == 0 ? 3000 : 30),
                   .columns = 3 + pick(seed, -1, 1, MOST_COLUMNS - 2),
                   .files = seed % 3 == 0 ? 1 + pick(seed, -1, 2, MOST_FILES) : 1,
                   .levels = pick(seed, -1, 3, 2) ? AWKWARD_LEVELS : PLAIN_LEVELS,
                   .named = pick(seed, -1, 4, 4) > 0,
                   .has_gaps = pick(seed, -1, 5, 3) == 0};
    table.rows *= table.files;
    for (int64_t j = 0; j < table.columns; j++)
        table.kinds[j] = j + 1 < table.columns ? (Kind)pick(seed, -2, j, CATEGORY + 1) : FRACTION;
    return table;
}

static double expected_at(const Table *table, int64_t row, int64_t column) {
    double normal = random_normal(table->seed, (uint64_t)column, (uint64_t)row);
    switch (table->kinds[column]) {
    case WHOLE:
        return (double)(int64_t)(100 * normal);
    case FRACTION:
        return (double)(int64_t)(1e4 * normal) / 100;
    case PRECISE:
        return normal * (row % 3 ? 1 : 1e-30);
    case TRUTH:
        return normal > 0;
    default:
        return (double)((row + column) % LEVEL_COUNT);
    }
}

// The first rows are whole, so that every level stays.
static bool has_gap(const Table *table, int64_t row) {
    return table->has_gaps && row >= LEVEL_COUNT && pick(table->seed, -3, row, 6) == 0;
}

static Form make_form(const Table *table, int64_t file) {
    static const char *const NEWLINES[] = {"\n", "\r\n", "\r"};
    static const char *const ENCODINGS[] = {"UTF-8", "UTF-8", "UTF-16LE", "UTF-16BE", "CP1252"};
    uint64_t seed = table->seed;
    int64_t stream = -10 - file;
    Form form = {.separator = ",;\t| "[pick(seed, stream, 0, 5)],
                 .newline = NEWLINES[pick(seed, stream, 1, 3)],
                 .encoding = ENCODINGS[pick(seed, stream, 2, 5)],
                 .index = table->named ? (int)pick(seed, stream, 3, 4) : NO_INDEX,
                 .top = (int)pick(seed, stream, 4, 4),
                 .quote_all = pick(seed, stream, 5, 4) == 0,
                 .padded = pick(seed, stream, 6, 4) == 0,
                 .trailing = pick(seed, stream, 7, 4) == 0,
                 .final_newline = pick(seed, stream, 8, 2),
                 .gzipped = pick(seed, stream, 9, 4) == 0};
    form.point = form.separator != ',' && pick(seed, stream, 10, 2) ? ',' : '.';
    form.marked = form.encoding[0] == 'U' && pick(seed, stream, 11, 2);
    return form;
}

static void write_cell(Archive *text, const Form *form, const char *cell, bool last) {
    bool quoted = form->quote_all || strpbrk(cell, "\"\n") || strchr(cell, form->separator) ||
                  (!cell[0] && form->separator == ' ');
    append_text(text, "%s%s", form->padded ? "  " : "", quoted ? "\"" : "");
    for (; *cell; cell++)
        if (*cell == '\n' || *cell == '"')
            append_text(text, "%s", *cell == '"' ? "\"\"" : form->newline);
        else
            append_bytes(text, cell, 1);
    append_text(text, "%s%s", quoted ? "\"" : "", form->padded ? " " : "");
    if (!last || form->trailing)
        append_bytes(text, &form->separator, 1);
}

static void spell(const Table *table, const Form *form, int64_t row, int64_t column, char *cell) {
    static const char *const TRUTHS[][2] = {{"FALSE", "TRUE"}, {"False", "True"}};
    double value = expected_at(table, row, column);
    int64_t style = pick(table->seed, -4, row * MOST_COLUMNS + column, 4);
    Kind kind = table->kinds[column];
    if (has_gap(table, row) && column == row % table->columns) {
        snprintf(cell, CELL_SIZE, "%s", GAPS[pick(table->seed, -5, row, 5)]);
    } else if (kind == TRUTH || kind == CATEGORY) {
        snprintf(cell, CELL_SIZE, "%s",
                 (kind == TRUTH ? TRUTHS[style % 2] : table->levels)[(int)value]);
    } else {
        if (kind == PRECISE)
            snprintf(cell, CELL_SIZE, style % 2 ? "%.17g" : "%+.16E", value);
        else
            snprintf(cell, CELL_SIZE, style % 2 ? "%.*f" : "%+.*f", kind == WHOLE ? 0 : 2, value);
        for (; *cell; cell++)
            *cell = (char)(*cell == '.' ? form->point : *cell == 'E' && style == 0 ? 'D' : *cell);
    }
}

static void write_top(Archive *text, const Table *table, const Form *form) {
    append_text(text, "%s", form->marked ? "\xef\xbb\xbf" : "");
    if (form->top == 1)
        append_text(text, "Measurements%s%s", form->newline, form->newline);
    if (form->top == 2)
        append_text(text, "# exported,\"today%s## 1 2 3%s", form->newline, form->newline);
    if (form->index == EMPTY_NAME || form->index == UNNAMED_ZERO)
        write_cell(text, form, form->index == EMPTY_NAME ? "" : "Unnamed: 0", false);
    for (int64_t j = 0; table->named && j < table->columns; j++) {
        char name[CELL_SIZE];
        snprintf(name, sizeof name, "gr\xc3\xb6\xc3\x9f\x65%d", (int)j);
        write_cell(text, form, name, j + 1 == table->columns);
    }
    append_text(text, "%s", table->named ? form->newline : "");
}

static const char *write_file(const Table *table, int64_t file) {
    Form form = make_form(table, file);
    Archive text = {0};
    write_top(&text, table, &form);
    int64_t end = team_share(table->rows, file + 1, table->files);
    for (int64_t row = team_share(table->rows, file, table->files); row < end; row++) {
        char cell[CELL_SIZE];
        snprintf(cell, sizeof cell, "%d", (int)row);
        if (form.index != NO_INDEX)
            write_cell(&text, &form, cell, false);
        for (int64_t j = 0; j < table->columns; j++) {
            spell(table, &form, row, j, cell);
            write_cell(&text, &form, cell, j + 1 == table->columns);
        }
        append_text(&text, "%s", row + 1 < end || form.final_newline ? form.newline : "");
        if (row + 1 < end && pick(table->seed, -6, row, 10) == 0)
            append_text(&text, "%.*s%s", (int)(row % 2), &form.separator, form.newline);
    }
    convert_from_utf8(&text, form.encoding);
    if (form.gzipped)
        compress_gzip(&text);
    const char *path = memory_file((int)file, text.bytes, text.size);
    archive_free(&text);
    return path;
}

static void check_row(const Table *table, int64_t row, const Rows *rows, int64_t own_row) {
    int64_t feature = 0;
    for (int64_t j = 0; j + 1 < table->columns; j++) {
        double value = expected_at(table, row, j);
        for (int level = 1; table->kinds[j] == CATEGORY && level < LEVEL_COUNT; level++)
            assert_near(entry_of(&rows->features, own_row, feature++), value == level, 0);
        if (table->kinds[j] != CATEGORY)
            assert_near(entry_of(&rows->features, own_row, feature++), value, 0);
    }
    assert_int_equal(feature, rows->features.columns);
    assert_near(rows->target[own_row], expected_at(table, row, table->columns - 1), 0);
}

static void check_names(const Table *table, const char *const *names) {
    for (int j = 0; j + 1 < table->columns; j++)
        for (int level = 1; level < (table->kinds[j] == CATEGORY ? LEVEL_COUNT : 2); level++) {
            char name[CELL_SIZE];
            bool category = table->kinds[j] == CATEGORY;
            snprintf(name, sizeof name, "%s%d%s%s", table->named ? "gr\xc3\xb6\xc3\x9f\x65" : "x",
                     j + !table->named, category ? "=" : "", category ? table->levels[level] : "");
            assert_string_equal(*names++, name);
        }
}

static void check_table(Team *team, const Table *table, const ReadOptions *options) {
    Dataset dataset;
    Error error = {0};
    if (dataset_read(team, options, &dataset, &error) != VADMM_OK)
        fail_msg("table %d on %d ranks: %s", (int)table->seed, team->size, error.message);
    int64_t kept = 0;
    for (int64_t row = 0; row < table->rows; row++) {
        int64_t own_row = has_gap(table, row) ? -1 : kept++ - dataset.first_row;
        if (own_row >= 0 && own_row < dataset.rows.features.rows)
            check_row(table, row, &dataset.rows, own_row);
    }
    assert_near(team_total(team, (double)dataset.rows.features.rows), (double)kept, 0);
    assert_int_equal(dataset.total_rows, kept);
    assert_int_equal(dataset.dropped_rows, table->rows - kept);
    check_names(table, dataset.rows.names);
    dataset_free(&dataset);
}

static void every_form_gives_the_same_matrix(void **state) {
    (void)state;
    for (uint64_t seed = 1; seed <= TABLES; seed++) {
        Team *team = team_of_first(test_team(), 1 + (int)(seed % (uint64_t)test_team()->size));
        if (!team)
            continue;
        Table table = make_table(seed);
        const char *paths[MOST_FILES];
        for (int64_t file = 0; file < table.files; file++)
            paths[file] = write_file(&table, file);
        ReadOptions options = {.paths = {paths, table.files},
                               .missing = table.has_gaps ? MISSING_DROP : MISSING_UNSET,
                               .dedicated_root = seed % 5 == 0};
        check_table(team, &table, &options);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_form_gives_the_same_matrix)};
    return RUN_TESTS(tests);
}
