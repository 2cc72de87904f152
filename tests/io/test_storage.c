// Ranks: 1 3
// The types in which the readers keep features, and what they keep beside them.
#include <endian.h>
#include <math.h>
#include <stdio.h>

#include "base/vector.h"
#include "io/fingerprint.h"
#include "support/harness.h"
#include "support/reading.h"

enum { ROWS = 7, COLUMNS = 3 };

static Dataset read_data(Team *team, const char *path, ReadOptions options) {
    Dataset dataset;
    Error error = {0};
    options.paths = (TextList){&path, 1};
    if (dataset_read(team, &options, &dataset, &error) != VADMM_OK)
        fail_msg("%s", error.message);
    return dataset;
}

// A .npy file of `values` as they lie, in this machine's byte order.
static const char *npy_file(int slot, ValueType type, bool fortran, int columns,
                            const double *values) {
    static const char *const NAMES[] = {"f8", "f4", "i1", "u1", "i2", "u2"};
    double items[ROWS * COLUMNS];
    Archive bytes = {0};
    char header[119];
    int length = snprintf(header, sizeof header,
                          "{'descr': '%c%s', 'fortran_order': %s, 'shape': (%d, %d), }",
                          BYTE_ORDER == BIG_ENDIAN ? '>' : '<', NAMES[type],
                          fortran ? "True" : "False", ROWS, columns);
    append_bytes(&bytes, "\x93NUMPY\1\0\x76\0", 10);
    append_text(&bytes, "%s%*s\n", header, 117 - length, "");
    values_put(type, items, 0, (int64_t)ROWS * columns, values);
    append_bytes(&bytes, items, (int64_t)ROWS * columns * value_size(type));
    const char *path = memory_file(slot, bytes.bytes, bytes.size);
    archive_free(&bytes);
    return path;
}

static void count_from(double first, double values[ROWS * COLUMNS]) {
    for (int k = 0; k < ROWS * COLUMNS; k++)
        values[k] = first + k;
}

static void a_dense_array_keeps_its_type_and_its_fingerprint(void **state) {
    (void)state;
    static const double FIRST[] = {0.1, 0.5, INT8_MIN, 230, INT16_MIN, 65500};
    double values[ROWS * COLUMNS];
    for (ValueType type = VALUES_DOUBLE; type < VALUES_ONES; type++)
        for (int form = 0; form < 3; form++) {
            count_from(FIRST[type], values);
            bool fortran = form == 1;
            const char *targets = npy_file(2, VALUES_DOUBLE, false, 1, values);
            ReadOptions options = {.target_files = {&targets, form == 2}};
            Dataset narrow =
                read_data(test_team(), npy_file(0, type, fortran, COLUMNS, values), options);
            Dataset twin = read_data(test_team(),
                                     npy_file(1, VALUES_DOUBLE, fortran, COLUMNS, values), options);
            const Matrix *matrix = &narrow.rows.features;
            assert_int_equal(matrix->type, type);
            for (int64_t i = 0, row = narrow.first_row; i < matrix->rows; i++, row++)
                assert_true(entry_of(matrix, i, 1) ==
                            values[fortran ? ROWS + row : row * COLUMNS + 1]);
            assert_int_equal(fingerprint_rows(test_team(), &narrow.rows).values,
                             fingerprint_rows(test_team(), &twin.rows).values);
            dataset_free(&narrow);
            dataset_free(&twin);
        }
}

static void floats_become_doubles_only_to_take_a_mean(void **state) {
    (void)state;
    double values[ROWS * COLUMNS];
    for (int column = 1; column < COLUMNS; column++) {
        count_from(0, values);
        values[COLUMNS + column] = NAN;
        Dataset dataset = read_data(test_team(), npy_file(0, VALUES_FLOAT, false, COLUMNS, values),
                                    (ReadOptions){.missing = MISSING_IMPUTE});
        const Rows *rows = &dataset.rows;
        bool in_target = column == COLUMNS - 1;
        assert_int_equal(rows->features.type, in_target ? VALUES_FLOAT : VALUES_DOUBLE);
        assert_int_equal(team_total(test_team(), (double)rows->imputed_count), !in_target);
        for (int64_t i = 0; i < rows->features.rows; i++)
            assert_true(entry_of(&rows->features, i, 1) ==
                        (rows->target[i] == 5 ? 11 : rows->target[i] - 1));
        dataset_free(&dataset);
    }
}

static void sparse_values_get_the_smallest_exact_type(void **state) {
    (void)state;
    static const struct {
        double one, other;
        ValueType type;
    } CASES[] = {
        {1, 1, VALUES_ONES},       {0, 255, VALUES_UINT8},        {-128, 127, VALUES_INT8},
        {-1, 128, VALUES_INT16},   {-32768, 32767, VALUES_INT16}, {256, 65535, VALUES_UINT16},
        {-1, 32768, VALUES_FLOAT}, {1, 65536, VALUES_FLOAT},      {1, 0.5, VALUES_FLOAT},
        {1, -0.0, VALUES_FLOAT},   {1, 16777217, VALUES_DOUBLE},  {1, 1e300, VALUES_DOUBLE}};
    for (size_t k = 0; k < sizeof CASES / sizeof *CASES; k++) {
        Archive text = {0};
        for (int i = 0; i < 2000; i++)
            append_text(&text, "1 1:%.17g 3:%.17g\n", CASES[k].one, CASES[k].other);
        Dataset dataset =
            read_data(test_team(), memory_file(0, text.bytes, text.size), (ReadOptions){0});
        const Matrix *matrix = &dataset.rows.features;
        assert_int_equal(matrix->type, CASES[k].type);
        for (int64_t i = 0; i < matrix->rows; i++)
            assert_true(entry_of(matrix, i, 0) == CASES[k].one &&
                        entry_of(matrix, i, 2) == CASES[k].other);
        dataset_free(&dataset);
        archive_free(&text);
    }
}

// The mean of `a` is zero, and the indicators make the matrix sparse.
static void an_imputed_zero_is_stored_among_sparse_indicators(void **state) {
    (void)state;
    Archive text = {0};
    append_text(&text, "c,a,y\n");
    for (int i = 0; i < 900; i++)
        append_text(&text, "L%d,%s,1\n", i / 3, i % 3 == 0 ? "" : i % 3 == 1 ? "-1" : "1");
    Dataset dataset = read_data(test_team(), memory_file(0, text.bytes, text.size),
                                (ReadOptions){.missing = MISSING_IMPUTE, .categorical = "c"});
    const Rows *rows = &dataset.rows;
    assert_true(matrix_is_sparse(&rows->features));
    assert_int_equal(team_total(test_team(), (double)rows->imputed_count), 300);
    for (int64_t k = 0; k < rows->imputed_count; k++) {
        ImputedCell cell = rows->imputed[k];
        assert_true((dataset.first_row + cell.row) % 3 == 0 && cell.column == 299 &&
                    *cell.value == 0);
        *cell.value = 7;
        assert_true(entry_of(&rows->features, cell.row, cell.column) == 7);
    }
    dataset_free(&dataset);
    archive_free(&text);
}

// There are more labels than a category may have levels, and some have more digits than a double.
static void fold_labels_are_equal_where_their_cells_are(void **state) {
    (void)state;
    enum { GROUPS = 12000 };
    Archive text = {0};
    append_text(&text, "a,g,y\n");
    for (int i = 0; i < 2 * GROUPS; i++)
        append_text(&text,
                    i % 2        ? "1,9000000000000%06d,1\n"
                    : i < GROUPS ? "1,p%d,1\n"
                                 : "1,\"p%d\",1\n",
                    i % GROUPS);
    Dataset dataset = read_data(test_team(), memory_file(0, text.bytes, text.size),
                                (ReadOptions){.extras[EXTRA_FOLD_LABELS] = "g"});
    static double labels[2 * GROUPS];
    vector_copy(dataset.rows.features.rows, dataset.rows.fold_labels, labels + dataset.first_row);
    team_sum(test_team(), labels, (int64_t)2 * GROUPS);
    for (int i = 0; i < GROUPS; i++) {
        assert_true(labels[i] == labels[GROUPS + i]);
        assert_true(labels[i] != labels[i + 1] && labels[i] != labels[i + 2]);
    }
    dataset_free(&dataset);
    archive_free(&text);
}

static void the_fingerprint_tells_a_column_s_roles_and_values_apart(void **state) {
    (void)state;
    static const char *const FILES[] = {"a,n,y\n1,2,3\n4,5,6\n", "a,n,y\n1,2,3\n4,7,6\n"};
    int64_t seen[2 * EXTRA_COLUMNS];
    for (int k = 0; k < 2 * EXTRA_COLUMNS; k++) {
        ReadOptions options = {0};
        options.extras[k / 2] = "n";
        Dataset dataset = read_data(test_team(), text_file(0, FILES[k % 2]), options);
        seen[k] = fingerprint_rows(test_team(), &dataset.rows).values;
        for (int earlier = 0; earlier < k; earlier++)
            assert_int_not_equal(seen[k], seen[earlier]);
        dataset_free(&dataset);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dense_array_keeps_its_type_and_its_fingerprint),
        cmocka_unit_test(floats_become_doubles_only_to_take_a_mean),
        cmocka_unit_test(sparse_values_get_the_smallest_exact_type),
        cmocka_unit_test(an_imputed_zero_is_stored_among_sparse_indicators),
        cmocka_unit_test(fold_labels_are_equal_where_their_cells_are),
        cmocka_unit_test(the_fingerprint_tells_a_column_s_roles_and_values_apart),
    };
    return RUN_TESTS(tests);
}
