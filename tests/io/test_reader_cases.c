// Ranks: 5
// Small files, each with the matrix or the message that it must give on any number of ranks.
#include <string.h>

#include "support/harness.h"
#include "support/reading.h"

// A dataset is expected as "names | row; row", with each row's target and then its weight last.
// A message is expected as a part of it after "!", and a note as a part of it.
typedef struct {
    const char *file, *expected;
    ReadOptions options;
    const char *second, *targets; // further files
    const char *predicted;        // a file to read with the schema of the first
    const char *note;
} Case;

// Most cases give only a file and what it is expected to give.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

#define BANNER "%%MatrixMarket matrix "

static const Case TABLES[] = {
    {"a,y\n1,2", "a | 1 2"},
    {"a,b,y\n1,2,3\n", "b y | 2 3 1", .options.target = " A"},
    {"a,w,b,y\n1,2,x,3\n", "a | 1 3 2", .options = {.weights = "w", .ignore = "3"}},
    {"1,2,3\n4,5,6\n", "x2 | 3 1; 6 4", .options = {.target = "1", .ignore = "2"}},
    {"# a b y\n1 2 3\n# note\n#more\n4 5 6\n", "a b | 1 2 3; 4 5 6"},
    {"sep=;\na;y\n1,5;2\n", "a | 1.5 2", .note = "decimal comma"},
    {"a,y\n\"1,5\",2\n", "a | 1.5 2"},
    {"a,y\n\"1,234\",2\n", "a | 1234 2", .options.decimal = "point"},
    {"Report,,\nDate:,today,\n,,\na,b,y\n1,2,3\n", "a b | 1 2 3", .note = "starts on line 4"},
    {"Run 4 of 9\nat 20 C and 1 bar\nData: a y\n1 2\n3 4\n", "a | 1 2; 3 4"},
    {"Our data\na y\n1 2\n", "a | 1 2", .note = "starts on line 2"},
    {"7 7 7\na y\n1 2\n", "a | 1 2", .options.skip_lines = 1},
    {",0,1\n0,5,6\n1,7,8\n", "0 | 5 6; 7 8"},
    {"0,1,2,3\n.5,.5,.5,.5\n", "0 1 2 | 0.5 0.5 0.5 0.5", .note = "column names"},
    {"0,1,2,3\n4,5,6,7\n", "0 1 2 | 4 5 6 7", .options.header = "yes"},
    {"\"1\" 5 6\n\"2\" 7 8\n\"3\" 9 9\n", "x1 | 5 6; 7 8; 9 9"},
    {"index,a,y\n4,1,2\n0,3,4\n2,5,6\n", "a | 1 2; 3 4; 5 6", .note = "row names"},
    {"a,,y\n1,,2\n", "a | 1 2"},
    {"a,a,y\n1,2,3\n", "a a.1 | 1 2 3", .note = "repeat"},
    {"c,y\n5\" pipe,1\nrod,2\n", "c=rod | 0 1; 1 2"},
    {"c,y\n10,1\n9.0,2\n9,3\n", "c=10 | 1 1; 0 2; 0 3", .options.categorical = "c"},
    {"c,y\n1,1\nb,2\nb,3\n", "c=b | 0 1; 1 2; 1 3"},
    {"c,y\na,?\nb,1\nc,2\n", "c=c | 0 1; 1 2", .options.drop_missing = true, .note = "1 of 3 rows"},
    {"a,y\n1,yes\n2,no\n", "a | 1 1; 2 0", .options.class_target = true},
    {"c,y\n\xe1\xe2,1\n\xe0\xe1,2\n", "c=\xd0\xb1\xd0\xb2 | 1 1; 0 2",
     .options.encoding = "cp1251"},
    {"c,y\n\xc3\xa9\xc3\xa0,1\n\xe9\xc3\xa0,2\ne\xcc\x81\xe0,3\n\x80,4\n",
     "c=\xe2\x82\xac | 0 1; 0 2; 0 3; 1 4", .note = "Windows-1252"},
    {"a,b,y\n1,2,3\n", "a b | 1 2 3; 4 5 6", .second = "Y;B;A\n6;5;4\n"},
    {"a,b\n1,2\n3,4\n5,6\n", "a b | 1 2 1; 5 6 0", .targets = "class\nyes\nNA\nno\n",
     .options = {.drop_missing = true, .class_target = true}},
};

static const Case FAULTY_TABLES[] = {
    {"", "!no rows"},
    {"a,y\n", "!no rows"},
    {"a,y\n1,2\n\n# c\n3,4\n5,oops\n6,7\n8,bad\n9,1\n", "!line 6, column 2 (y): 'oops'"},
    {"c,y\n\"a\r\nb\r\",1\r\nc,\r\n", "!line 5, column 2 (y): the value is missing"},
    {"a,y\nx,1\n2,2\n3,\n4,4\n", "!line 2, column 1 (a): 'x' is not a number"},
    {"a,y\n1,2\n3\n4,5\n6,7\n", "!line 3: 1 cell, where"},
    {"a,y\n1,2\n3,4,5\n6,7\n", "!line 3: 3 cells"},
    {"1,2\n3,4,5\n6,7,8\n9,1,2\n", "!line 1: 2 cells"},
    {"a,b\n1,2,3\n1,5,6\n", "!line 1: the header has 2 names"},
    {"a,y\n1,2\n\"3,4\n5,6\n", "!line 3, column 1 (a): the quote"},
    {"a,y\n1,2\n1e999,3\n", "!line 3, column 1 (a): the value is infinite",
     .options.drop_missing = true},
    {"a,w,y\n1,1,2\n3,-1,4\n", "!line 3, column 2 (w): the weight -1", .options.weights = "w"},
    {"1,abc,3\n4,5,6\n7,8,9\n", "!--header"},
    {"0,1,2,3\n4,5,6,7\n", "!--header"},
    {"a\ty\n1,234\t1\n5\t2\n6\t3\n", "!--decimal"},
    {"a;y\n1,5;1\n2,5;2\n1.234;3\n", "!line 4, column 1 (a)"},
    {"a,y\nkg,m\n1,2\n3,4\n", "!line 2, column 1 (a): 'kg'"},
    {"a,y\n$1,2\n$2,3\n$1,4\n", "!units or marks"},
    {"d,y\n2024-01-31,1\n2024-01-31,2\n", "!dates or times; leave it out with --ignore"},
    {"n,y\nA1,1\nB2,2\nC3,3\nD4,4\nE5,5\nF6,6\n", "!identifiers do; leave it out"},
    {"c,y\nmale,1\nmale,2\nMale,3\nfemale,4\n", "!line 4, column 1 (c): 'Male'"},
    {",a,y\np,1,2\nq,3,4\nTotal,4,6\n", "!line 4: the last row"},
    {"a,y\n1,no\n2,yes\n", "!--loss logistic"},
    {"a,y\n1,no\n2,yes\n3,no\n4,eh\n5,yes\n", "!line 5, column 2 (y): 'eh'",
     .options.class_target = true},
    {"a,b,y\n1,,2\n", "!'b' has no values", .options.drop_missing = true},
    {"a,b,y\n1,,2\n,3,4\n", "!every row", .options.drop_missing = true},
    {"age,price\n1,2\n", "!did you mean 'price'?", .options.target = "prize"},
    {"ab,AB,y\n1,2,3\n", "!several columns", .options.target = "Ab"},
    {"a,y\n1,2\n", "!another role", .options = {.target = "y", .ignore = "y"}},
    {"a,y\n1,2\n", "!--separator takes", .options.separator = "7"},
    {"a,y\n1,2\n", "!'klingon' is not known", .options.encoding = "klingon"},
    {"a,y\n1,2\n", "!fd/201, line 3, column 1 (a)", .second = "a,y\n3,4\n?,5\n"},
    {"a,y\n1,2\n", "!no column 'a'", .second = "b,y\n3,4\n"},
    {"a,y\n1,2\n", "!one format", .second = "1 1:2\n"},
    {"a\n1\n2\n", "!has 2 rows, but", .targets = "1\n2\n3\n"},
    {"PK\x03\x04", "!.xlsx"},
};

static const Case SPARSE_FILES[] = {
    {"# c\n+1 qid:4 2:5 # 3:3\n-1\n2 2:1 1:3 \r\n", "x1 x2 | 0 5 1; 0 0 -1; 3 1 2"},
    {"1 1:2\n1 1:3\n1 1:4\n2 0:5\n", "x1 x2 | 0 2 1; 0 3 1; 0 4 1; 5 0 2", .note = "index 0"},
    {"1\n2 1:3\n", "x1 x2 | 0 0 1; 3 0 2; 0 4 3", .second = "3 2:4"},
    {"1 1:2 2:3 3:4\n", "x3 | 4 1 3", .options = {.ignore = "1", .weights = "2"}},
    {"1 1:nan\n2 1:3\n", "x1 | 3 2", .options.drop_missing = true},
    {"1 1:1\n1 2:1 1:1 2:3\n", "!line 2: the index 2 is repeated"},
    {"1 1:1\n\n1 2:x\n1 y\n", "!line 3, column 2: 'x' is not a number"},
    {"1 1:1\n1 -2:1\n", "!line 2: '-2:1' is not index:value"},
    {"1 1:1\n1 4294967297:1\n", "!line 2: the index 4294967297 exceeds"},
    {"1 1:1\n1,2 1:1\n", "!line 2: the label '1,2'"},
    {"1 1:1\n", "!--separator does not apply", .options.separator = "tab"},
    {BANNER "coordinate real general\n2 2 4\n2 2 1\n1 1 2\n2 1 4\n1 1 3\n", "x1 | 5 0; 4 1"},
    {BANNER "coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", "x1 x2 | 0 1 7; 1 1 8",
     .targets = BANNER "array real general\n1 2\n7\n8\n"},
    {BANNER "array real skew-symmetric\n3 3\n1\n2\n3\n", "x1 x2 | 0 -1 -2; 1 0 -3; 2 3 0"},
    {BANNER "array integer symmetric\n2 2\n1\n2\n3\n", "x1 | 1 2; 2 3; 0 4",
     .second = BANNER "coordinate real general\n1 2 1\n1 2 4\n"},
    {BANNER "array real general\n2 2\n1\n2\nNaN\n4\n", "x1 | 2 4", .options.drop_missing = true},
    {BANNER "coordinate complex general\n1 1 1\n1 1 1 1\n", "!complex"},
    {BANNER "coordinate real general\n2 2 2\n1 1 1\n%\n3 1 1\n", "!line 5: entry (3, 1)"},
    {BANNER "coordinate real general\n2 2 1\n1 1\n", "!line 3: expected a row"},
    {BANNER "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "!one triangle"},
    {BANNER "array real general\n90000 90000\n1\n", "!claims 8100000000 entries"},
};

static const Case PREDICTIONS[] = {
    {"a,c,y\n1,p,2\n3,q,4\n", "a c=q | 5 1; 6 0", .predicted = "C;id;a\nq;u;5\np;v;6\n"},
    {"a,c,y\n1,p,2\n3,q,4\n", "a c=q | 5 0 nan; incomplete 0 1 7", .options.drop_missing = true,
     .predicted = "a,c,y\n5,p,\n,q,7\n"},
    {"a,y\n1,no\n2,yes\n", "a | 3 1", .options.class_target = true, .predicted = "y,a\nyes,3\n"},
    {"1,2,3,4\n", "x1 x3 | 6 8 5", {.target = "1", .ignore = "3"}, .predicted = "5,6,7,8\n"},
    {"1,2,3,4\n", "x1 x3 | 6 8", {.target = "1", .ignore = "3"}, .predicted = "6,7,8\n"},
    {"1 2:1\n", "x1 x2 | 3 0 1", .predicted = "1 1:3 3:4 9:5\n", .note = "2 entries are ignored"},
    {"1 0:1 1:1\n", "x1 x2 | 0 3", .predicted = "1:3 2:1\n"},
    {"1 1:1 2:1\n", "x2 | 4 1", .options.ignore = "1", .predicted = "1 1:3 2:4\n"},
    {"1 1:1\n", "!line 1: index 0", .predicted = "1 0:3\n"},
    {"age,b,y\n1,2,3\n", "!'age', which the model needs", .predicted = "b,y\n1,2\n"},
    {"c,y\np,1\nq,2\n", "!line 3, column 1 (c): the category 'r'", .predicted = "c\np\nr\ns\n"},
    {"a,y\n1,2\n", "!line 2, column 1 (a): 'p' is not a number", .predicted = "a\np\n"},
    {"a,y\n1,2\n", "!line 3, column 1 (a): the value is missing", .predicted = "a\n1\nNA\n"},
    {"1,2,3\n", "!5 columns, where the model needs 2", .predicted = "1,2,3,4,5\n"},
};

static void render_row(const Dataset *dataset, int64_t row, Archive *text) {
    const Rows *rows = &dataset->rows;
    append_text(text, "%s%s", dataset->first_row + row > 0 ? ";" : "|",
                dataset->incomplete && dataset->incomplete[row] ? " incomplete" : "");
    for (int64_t j = 0; j < rows->features.columns; j++)
        append_text(text, " %g", entry_of(&rows->features, row, j));
    if (dataset->has_target)
        append_text(text, " %g", rows->target[row]);
    if (rows->weights)
        append_text(text, " %g", rows->weights[row]);
}

// Each rank compares its own stretch of the expected text.
static void check_dataset(Team *team, const Dataset *dataset, const Case *test) {
    Archive text = {0};
    for (int64_t j = 0; team_is_root(team) && j < dataset->rows.features.columns; j++)
        append_text(&text, "%s ", dataset->rows.names[j]);
    for (int64_t row = 0; row < dataset->rows.features.rows; row++)
        render_row(dataset, row, &text);
    int64_t offset = team_count_before(team, text.size);
    bool complete = team_total(team, (double)text.size) == (double)strlen(test->expected);
    if (!complete ||
        (text.size && memcmp(test->expected + offset, text.bytes, (size_t)text.size) != 0))
        fail_msg("expected \"%s\"; rank %d has \"%.*s\"", test->expected, team->rank,
                 (int)text.size, text.size ? (char *)text.bytes : "");
    archive_free(&text);
    bool noted = !test->note;
    for (int64_t i = 0; i < dataset->notes.count && !noted; i++)
        noted = strstr(dataset->notes.items[i], test->note);
    assert_true(noted);
}

static void check_read(Team *team, const ReadOptions *options, const Case *test) {
    Dataset dataset;
    Error error = {0};
    if (dataset_read(team, options, &dataset, &error) == VADMM_OK)
        check_dataset(team, &dataset, test);
    else if (test->expected[0] != '!' || !strstr(error.message, test->expected + 1))
        fail_msg("expected \"%s\"; %d ranks gave \"%s\"", test->expected, team->size,
                 error.message);
    dataset_free(&dataset);
}

static void check_case(Team *team, const Case *test) {
    const char *paths[] = {text_file(0, test->file),
                           test->second ? text_file(1, test->second) : ""};
    const char *targets = test->targets ? text_file(2, test->targets) : NULL;
    ReadOptions options = test->options;
    options.paths = (TextList){paths, test->second ? 2 : 1};
    options.target_files = (TextList){&targets, targets ? 1 : 0};
    if (!test->predicted) {
        check_read(team, &options, test);
        return;
    }
    Dataset fitted;
    Error error = {0};
    assert_int_equal(dataset_read(team, &options, &fitted, &error), VADMM_OK);
    paths[0] = text_file(0, test->predicted);
    check_read(team,
               &(ReadOptions){options.paths, .drop_missing = options.drop_missing,
                              .schema = &fitted.schema},
               test);
    dataset_free(&fitted);
}

static void check_cases(const Case *cases, size_t bytes) {
    static const int SIZES[] = {1, 2, 5};
    for (size_t size = 0; size < sizeof SIZES / sizeof *SIZES; size++) {
        Team *team = team_of_first(test_team(), SIZES[size]);
        for (size_t i = 0; team && i < bytes / sizeof *cases; i++)
            check_case(team, &cases[i]);
    }
}

static void ordinary_tables_are_read(void **state) {
    (void)state;
    check_cases(TABLES, sizeof TABLES);
}

static void doubtful_tables_are_refused_by_place_and_cause(void **state) {
    (void)state;
    check_cases(FAULTY_TABLES, sizeof FAULTY_TABLES);
}

static void libsvm_and_matrix_market(void **state) {
    (void)state;
    check_cases(SPARSE_FILES, sizeof SPARSE_FILES);
}

static void a_schema_decides_the_columns(void **state) {
    (void)state;
    check_cases(PREDICTIONS, sizeof PREDICTIONS);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ordinary_tables_are_read),
        cmocka_unit_test(doubtful_tables_are_refused_by_place_and_cause),
        cmocka_unit_test(libsvm_and_matrix_market), cmocka_unit_test(a_schema_decides_the_columns)};
    return RUN_TESTS(tests);
}
