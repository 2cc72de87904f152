// Ranks: 1 2
//
// Data large enough for the short cuts: sampled and single-precision metrics, the closing
// iteration, the band of rows, and working sets. VADMM_SEEDS=N repeats each test N times.
#include "support/harness.h"

#include <stdlib.h>

#include "base/vector.h"
#include "support/referee.h"

enum { LOSSES = 6, CONVEX_PENALTIES = 5 };

typedef enum {
    ORDINARY,
    NO_SIGNAL,
    RARE_COLUMN, // that a sample misses
    TARGET_RISES_WITH_ROW,
    NEAR_DUPLICATES, // beyond single precision
    HEAVY_ROWS,
    QUIRK_COUNT
} Quirk;

static void draw_row(Example *example, Quirk quirk, int64_t i) {
    double *row = example->x + i * example->columns;
    for (int64_t j = 0; j < example->columns; j++) {
        bool stored = !example->sparse || draw_one_in(&example->draws, 2);
        row[j] = stored ? 3.5 * (draw_uniform(&example->draws) - 0.4) : 0;
    }
    if (quirk == RARE_COLUMN)
        row[1] = i % (example->rows / 3) == 7;
    if (quirk == TARGET_RISES_WITH_ROW)
        row[0] = 8 * ((double)i / (double)example->rows - 0.5);
    if (quirk == NEAR_DUPLICATES)
        row[1] = row[0] + 1e-4 * row[1];
    if (quirk == HEAVY_ROWS && i % 500 == 3)
        vector_scale(example->columns, 30, row);
    double signal = quirk == NO_SIGNAL ? 0 : row[0] + 0.5 * row[1] - 0.3 * row[4];
    double y = signal + draw_normal(&example->draws);
    example->y[i] = example->settings.loss.type->classifies ? y > 0 : y;
}

static Example draw_large(int64_t number, int64_t rows, int64_t columns, Quirk quirk) {
    const PenaltyType *penalty = penalty_at((number + number / LOSSES) % CONVEX_PENALTIES);
    Example example =
        example_draw(loss_at(number % LOSSES), penalty, PLAIN, false, (uint64_t)number);
    example.rows = rows;
    example.columns = columns;
    example.x = ARENA_NEW(&example.arena, double, rows *columns);
    example.y = ARENA_NEW(&example.arena, double, rows);
    example.sparse = draw_one_in(&example.draws, 4);
    int64_t *groups = ARENA_NEW(&example.arena, int64_t, columns);
    for (int64_t j = 0; j < columns; j++)
        groups[j] = j / 3;
    example.settings.groups = penalty == &GROUP_PENALTY ? groups : NULL;
    example.settings.lambda *= 0.1;
    for (int64_t i = 0; i < rows; i++)
        draw_row(&example, quirk, i);
    return example;
}

static int64_t seeds(void) {
    const char *text = getenv("VADMM_SEEDS");
    return text ? strtoll(text, NULL, 10) : 1;
}

static void tall_data_is_certified(void **state) {
    (void)state;
    int64_t ranks = test_team()->size;
    for (int64_t number = 0; number < seeds() * 2 * LOSSES; number++) {
        Quirk quirk = (Quirk)((number + number / LOSSES * 2 + ranks) % QUIRK_COUNT);
        Example example = draw_large(number + 60 * ranks, 36000 * ranks, 30, quirk);
        certified_fit(&example);
        example_free(&example);
    }
}

static void wide_data_is_certified_on_all_columns(void **state) {
    (void)state;
    for (int64_t number = 0; number < seeds() * LOSSES; number++) {
        Example example = draw_large(number + INT64_C(7) * test_team()->size, 50, 700, ORDINARY);
        if (example.settings.penalty == &NO_PENALTY)
            example.settings.penalty = &L1_PENALTY;
        example.settings.lambda = 0.03;
        certified_fit(&example);
        example_free(&example);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tall_data_is_certified),
        cmocka_unit_test(wide_data_is_certified_on_all_columns),
    };
    return RUN_TESTS(tests);
}
