// Ranks: 1 3
#include "base/random.h"
#include "problem/sparse_copy.h"
#include "support/harness.h"
#include "support/reading.h"

enum { ROWS = 1500, COLUMNS = 700 };

typedef struct {
    double density;
    bool copied;
    ValueType type;
    bool by_columns, indicators;
    int64_t only_every; // the rows in between are full, and the sample misses them
} Case;

// The last of several ranks has no rows.
static Matrix draw(const Case *test, Arena *arena) {
    const Team *team = test_team();
    int64_t holders = team->size > 1 ? team->size - 1 : 1;
    int64_t rows = team->rank < holders ? ROWS / holders : 0;
    void *values = values_allocate(test->type, rows * COLUMNS, arena);
    for (int64_t i = 0; i < rows; i++)
        for (int64_t j = 0; j < COLUMNS; j++)
            if ((test->only_every && i % test->only_every) ||
                random_uniform(1, (uint64_t)i, (uint64_t)j) < test->density)
                value_put(test->type, values, test->by_columns ? j * rows + i : i * COLUMNS + j,
                          test->indicators ? 1 : (double)(1 + j % 100));
    return (Matrix){rows,
                    COLUMNS,
                    values,
                    .stride = test->by_columns ? rows : COLUMNS,
                    .type = test->type,
                    .by_columns = test->by_columns};
}

static void assert_same_entries(const Matrix *copy, const Matrix *dense) {
    for (int64_t i = 0; i < dense->rows; i++) {
        MatrixRow row = matrix_row(copy, i);
        int64_t k = 0;
        for (int64_t j = 0; j < COLUMNS; j++) {
            bool stored = k < row.count && row_column(&row, k) == j;
            assert_true((stored ? row_value(&row, k++) : 0) == entry_of(dense, i, j));
        }
        assert_int_equal(k, row.count);
    }
}

static void rows_are_copied_where_that_is_faster_and_small(void **state) {
    (void)state;
    static const Case CASES[] = {
        {0.1, .copied = true},
        {0.15, .copied = false},
        {0.03, true, VALUES_UINT8, .by_columns = true},
        {0.1, false, .type = VALUES_UINT8},
        {0.03, true, VALUES_FLOAT, .indicators = true},
        {0.01, false, .only_every = 6},
    };
    for (const Case *test = CASES; test < CASES + sizeof CASES / sizeof *CASES; test++) {
        Arena arena = {0};
        Arena copy = {0};
        Matrix dense = draw(test, &arena);
        Rows rows = {.features = dense};
        sparse_copy_if_faster(test_team(), &rows, &copy);
        assert_int_equal(matrix_is_sparse(&rows.features), test->copied);
        assert_same_entries(&rows.features, &dense);
        if (dense.rows > 0)
            assert_int_equal(rows.features.type, test->indicators ? VALUES_ONES : test->type);
        arena_free(&copy);
        arena_free(&arena);
    }
}

static void imputed_cells_move_to_the_copy(void **state) {
    (void)state;
    Arena arena = {0};
    Arena copy = {0};
    Matrix dense = draw(&(Case){0.05, .indicators = true}, &arena);
    ImputedCell cells[] = {
        {.row = 0, .column = 0}, {.row = 0, .column = 1}, {.row = 9, .column = COLUMNS - 1}};
    Rows rows = {dense, .imputed = cells, .imputed_count = dense.rows > 0 ? 3 : 0};
    sparse_copy_if_faster(test_team(), &rows, &copy);
    assert_true(matrix_is_sparse(&rows.features));
    assert_same_entries(&rows.features, &dense);
    for (int64_t k = 0; k < rows.imputed_count; k++) {
        *rows.imputed[k].value = (double)k + 0.5;
        assert_true(entry_of(&rows.features, cells[k].row, cells[k].column) == (double)k + 0.5);
    }
    arena_free(&copy);
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_are_copied_where_that_is_faster_and_small),
        cmocka_unit_test(imputed_cells_move_to_the_copy),
    };
    return RUN_TESTS(tests);
}
