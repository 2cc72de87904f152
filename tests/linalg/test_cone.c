// Ranks: 1 3
#include "support/harness.h"

#include "base/vector.h"
#include "linalg/cone.h"
#include "support/draws.h"

enum { LENGTH = 40 };

// Every other vector lies on the side of a hidden direction, and the rest are orthogonal to it.
// With `closed`, each of the first kind is followed by its opposite instead.
static void check_cone(uint64_t seed, bool closed) {
    Arena arena = {0};
    int64_t dimension = 2 + (int64_t)(seed % 7);
    Draws shared = {seed, 0};
    Draws own = {seed + UINT64_C(1000) * (uint64_t)(test_team()->rank + 1), 0};
    const double *hidden = draw_normals(&shared, dimension, &arena);
    double *values = ARENA_NEW(&arena, double, dimension *LENGTH);
    for (int64_t i = 0; i < LENGTH; i++) {
        double *vector = draw_normals(&own, dimension, &arena);
        double along =
            vector_dot(dimension, vector, hidden) / vector_dot(dimension, hidden, hidden);
        vector_add(dimension, i % 2 ? -along : fabs(along) + 0.01 - along, hidden, vector);
        for (int64_t k = 0; k < dimension; k++)
            values[k * LENGTH + i] = closed && i % 2 ? -values[k * LENGTH + i - 1] : vector[k];
    }
    Cone cone = {dimension,
                 LENGTH,
                 LENGTH,
                 values,
                 ARENA_NEW(&arena, bool, LENGTH),
                 ARENA_NEW(&arena, double, cone_scratch_size(dimension, LENGTH))};
    double *direction = ARENA_NEW(&arena, double, dimension);
    assert_true(cone_find_direction(test_team(), &cone, direction) == !closed);
    for (int64_t i = 0; !closed && i < LENGTH; i++) {
        double product = 0;
        for (int64_t k = 0; k < dimension; k++)
            product += values[k * LENGTH + i] * direction[k] / vector_norm(dimension, direction);
        assert_at_most(-product, 1e-12);
        assert_true(cone.skipped[i] == (product > 1e-9));
    }
    arena_free(&arena);
}

static void a_direction_is_found_exactly_when_there_is_one(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 100; seed++)
        check_cone(seed, seed % 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_direction_is_found_exactly_when_there_is_one),
    };
    return RUN_TESTS(tests);
}
