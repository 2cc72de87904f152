#include "support/draws.h"

#include <math.h>

#include "base/random.h"
#include "support/harness.h"

double draw_uniform(Draws *draws) {
    return random_uniform(draws->seed, 0, draws->next++);
}

double draw_normal(Draws *draws) {
    return random_normal(draws->seed, 0, draws->next++);
}

int64_t draw_below(Draws *draws, int64_t count) {
    return (int64_t)(random_bits(draws->seed, 0, draws->next++) % (uint64_t)count);
}

bool draw_one_in(Draws *draws, int64_t count) {
    return draw_below(draws, count) == 0;
}

double *draw_normals(Draws *draws, int64_t count, Arena *arena) {
    double *values = ARENA_NEW(arena, double, count);
    for (int64_t i = 0; i < count; i++)
        values[i] = draw_normal(draws);
    return values;
}

Penalty draw_penalty(Draws *draws, const PenaltyType *type, int64_t size, Arena *arena) {
    double *unit = ARENA_NEW(arena, double, size);
    double *factor = ARENA_NEW(arena, double, size);
    bool *nonnegative = ARENA_NEW(arena, bool, size);
    int64_t *group = ARENA_NEW(arena, int64_t, size);
    for (int64_t j = 0; j < size; j++) {
        unit[j] = exp(draw_normal(draws));
        factor[j] = draw_one_in(draws, 5) ? 0 : 2 * draw_uniform(draws);
        nonnegative[j] = draw_one_in(draws, 2);
        group[j] = draw_below(draws, (size + 2) / 3);
    }
    Penalty penalty = {.type = type, .size = size, .group = group};
    penalty.lambda = exp(draw_normal(draws) - 1);
    penalty.l1_ratio = (double)draw_below(draws, 4) / 3;
    penalty.concavity = 2.1 + 3 * draw_uniform(draws);
    penalty.k = 1 + draw_below(draws, size);
    penalty.unit = draw_one_in(draws, 3) ? NULL : unit;
    penalty.factor = draw_one_in(draws, 3) ? NULL : factor;
    penalty.nonnegative = draw_one_in(draws, 2) ? NULL : nonnegative;
    Error error = {0};
    assert_int_equal(penalty_prepare(&penalty, arena, &error), VADMM_OK);
    return penalty;
}
