#include "support/harness.h"

#include "base/vector.h"
#include "linalg/cholesky.h"
#include "support/draws.h"

enum { SIZE = 1400 }; // large enough to go by blocks

static bool always(void *context) {
    (void)context;
    return true;
}

static void a_large_matrix_is_factored_and_inverted_unless_stopped(void **state) {
    (void)state;
    Arena arena = {0};
    double *values = draw_normals(&(Draws){1, 0}, (int64_t)SIZE * SIZE, &arena);
    double *inverse = ARENA_NEW(&arena, double, (int64_t)SIZE *SIZE);
    cholesky_mirror_lower(SIZE, values);
    for (int64_t j = 0; j < SIZE; j++)
        values[j * (SIZE + 1)] += 100;
    Operator matrix = operator_dense(SIZE, SIZE, values);
    Cholesky cholesky;
    cholesky_allocate(&cholesky, OPERATOR_DENSE, SIZE, &arena);
    assert_true(cholesky_factor(&cholesky, &matrix) && cholesky_invert(&cholesky, inverse));
    for (int64_t i = 0; i < SIZE; i += 41)
        for (int64_t j = 0; j < SIZE; j++)
            assert_near(vector_dot(SIZE, values + i * SIZE, inverse + j * SIZE), i == j, 1e-12);
    cholesky.stop = (StopTest){always, NULL};
    assert_false(cholesky_invert(&cholesky, inverse));
    assert_false(cholesky_factor_shifted(&cholesky, &matrix));
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_matrix_is_factored_and_inverted_unless_stopped),
    };
    return RUN_TESTS(tests);
}
