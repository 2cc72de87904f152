// Ranks: 1
#include "support/harness.h"

#include "base/order.h"
#include "support/draws.h"

static void the_kth_largest_has_fewer_than_k_above_it(void **state) {
    (void)state;
    enum { MOST = 40 };
    Draws draws = {1, 0};
    for (int64_t count = 1; count <= MOST; count++) {
        for (int64_t k = 1; k <= count; k++) {
            double values[MOST];
            double scratch[MOST];
            for (int64_t i = 0; i < count; i++) // with ties
                values[i] = scratch[i] = floor(20 * draw_uniform(&draws));
            double found = order_kth_largest(count, scratch, k);
            int64_t above = 0;
            int64_t equal = 0;
            for (int64_t i = 0; i < count; i++) {
                above += values[i] > found;
                equal += values[i] == found;
            }
            assert_true(above < k && k <= above + equal);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_kth_largest_has_fewer_than_k_above_it)};
    return RUN_TESTS(tests);
}
