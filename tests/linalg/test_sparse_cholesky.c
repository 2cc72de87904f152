// Normal equations of indicators, checked by their residuals.
#include "support/harness.h"

#include "base/vector.h"
#include "linalg/sparse_cholesky.h"
#include "support/draws.h"

typedef struct {
    int64_t size, rows, per_row;
    double ridge;
} Shape;

// Each row has the last column, like an intercept.
static double *draw_products(Draws *draws, Shape shape, Arena *arena) {
    double *lower = ARENA_NEW(arena, double, packed_place(shape.size, 0));
    double *row = ARENA_NEW(arena, double, shape.size);
    for (int64_t i = 0; i < shape.rows; i++) {
        double weight = exp(3 * draw_normal(draws));
        vector_fill(shape.size, 0, row);
        for (int64_t k = 0; k < shape.per_row; k++)
            row[k == 0 ? i % max_count(shape.size - 1, 1) : draw_below(draws, shape.size)] = 1;
        row[shape.size - 1] = 1;
        for (int64_t a = 0; a < shape.size; a++)
            vector_add(a + 1, weight * row[a], row, lower + packed_place(a, 0));
    }
    for (int64_t j = 0; j < shape.size; j++)
        lower[packed_place(j, j)] += shape.ridge;
    return lower;
}

static double *multiply(int64_t size, const double *lower, const double *in, Arena *arena) {
    double *out = ARENA_NEW(arena, double, size);
    for (int64_t i = 0; i < size; i++)
        for (int64_t j = 0; j < size; j++)
            out[i] += lower[packed_place(i, j)] * in[j];
    return out;
}

static void check_solve(SparseCholesky *cholesky, Draws *draws, Shape shape, Arena *arena) {
    int64_t size = shape.size;
    double *lower = draw_products(draws, shape, arena);
    double *side = multiply(size, lower, draw_normals(draws, size, arena), arena);
    double *values = arena_copy(arena, side, size, sizeof *side);
    assert_true(sparse_cholesky_factor(
        cholesky, arena_copy(arena, lower, packed_place(size, 0), sizeof *lower)));
    sparse_cholesky_solve(cholesky, values);
    double *reached = multiply(size, lower, values, arena);
    for (int64_t j = 0; j < size; j++)
        assert_near(reached[j], side[j], 1e-10 * vector_norm(size, side));
}

static int64_t eliminated_in(Shape shape) {
    Arena arena = {0};
    SparseCholesky cholesky;
    sparse_cholesky_allocate(&cholesky, shape.size, &arena);
    check_solve(&cholesky, &(Draws){(uint64_t)shape.size, 0}, shape, &arena);
    arena_free(&arena);
    return cholesky.eliminated;
}

static void sparse_columns_are_eliminated_and_dense_ones_left(void **state) {
    (void)state;
    assert_int_equal(eliminated_in((Shape){1, 3, 1, 1}), 1);
    assert_int_equal(eliminated_in((Shape){64, 400, 20, 1e-3}), 0);
    assert_in_range(eliminated_in((Shape){129, 300, 1, 1e-3}), 120, 128);
    assert_in_range(eliminated_in((Shape){300, 900, 2, 1e-3}), 100, 290);
}

static void dependent_columns_still_give_a_solution(void **state) {
    (void)state;
    assert_true(eliminated_in((Shape){200, 600, 1, 0}) > 0);
}

static void a_later_matrix_may_have_other_zeros(void **state) {
    (void)state;
    Arena arena = {0};
    Draws draws = {5, 0};
    SparseCholesky cholesky;
    sparse_cholesky_allocate(&cholesky, 150, &arena);
    for (int64_t round = 0; round < 6; round++)
        check_solve(&cholesky, &draws, (Shape){150, 150, 1 + round % 2, 1e-2}, &arena);
    arena_free(&arena);
}

static void a_nan_is_refused_wherever_it_lies(void **state) {
    (void)state;
    Arena arena = {0};
    for (int64_t j = 0; j < 40; j++) {
        SparseCholesky cholesky;
        sparse_cholesky_allocate(&cholesky, 40, &arena);
        double *lower = draw_products(&(Draws){7, 0}, (Shape){40, 20, 2, 1}, &arena);
        lower[packed_place(j, j)] = NAN;
        assert_false(sparse_cholesky_factor(&cholesky, lower));
    }
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sparse_columns_are_eliminated_and_dense_ones_left),
        cmocka_unit_test(dependent_columns_still_give_a_solution),
        cmocka_unit_test(a_later_matrix_may_have_other_zeros),
        cmocka_unit_test(a_nan_is_refused_wherever_it_lies),
    };
    return RUN_TESTS(tests);
}
