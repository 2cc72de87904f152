// Ranks: 1 2 3
//
// Sparse problems whose square, or whose dense form, would not fit under the cap on memory.
#include "support/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/vector.h"
#include "selection/fit.h"
#include "support/draws.h"

enum { PER_ROW = 20, COMMON_COLUMNS = 10 };
static const rlim_t HEADROOM = (rlim_t)500 << 20;

// A sanitized build holds freed memory back, so it runs without the cap.
static void cap_memory(void) {
    char pages[64] = "";
    FILE *file = getenv("VADMM_SANITIZED") ? NULL : fopen("/proc/self/statm", "r");
    if (!file)
        return;
    assert_non_null(fgets(pages, sizeof pages, file));
    fclose(file);
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_AS, &limit), 0);
    limit.rlim_cur = strtoul(pages, NULL, 10) * (rlim_t)getpagesize() + HEADROOM;
    assert_int_equal(setrlimit(RLIMIT_AS, &limit), 0);
}

// A row's first entry is in one of a few common columns, which carries the signal.
static Rows draw_rows(int64_t total, int64_t columns, Arena *arena) {
    const Team *team = test_team();
    int64_t first = team_share(total, team->rank, team->size);
    int64_t rows = team_share(total, team->rank + 1, team->size) - first;
    int64_t *row_start = ARENA_NEW(arena, int64_t, rows + 1);
    int32_t *column = ARENA_NEW(arena, int32_t, rows * PER_ROW);
    double *values = ARENA_NEW(arena, double, rows *PER_ROW);
    double *target = ARENA_NEW(arena, double, rows);
    int64_t band = columns / PER_ROW;
    for (int64_t i = 0; i < rows; i++) {
        Draws draws = {(uint64_t)(first + i), 0};
        for (int64_t k = 0; k < PER_ROW; k++) {
            column[i * PER_ROW + k] =
                (int32_t)(k * band + draw_below(&draws, k ? band : COMMON_COLUMNS));
            values[i * PER_ROW + k] = 0.5 + draw_uniform(&draws);
        }
        target[i] = (column[i * PER_ROW] % 2 ? 1 : -1) + draw_normal(&draws) > 0 ? 1 : -1;
        row_start[i + 1] = (i + 1) * PER_ROW;
    }
    return (Rows){{rows, columns, values, .row_start = row_start, .column = column},
                  .target = target};
}

static double row_gap(const LossType *loss, double y, double eta, double t) {
    double p = -y * t;
    if (loss == &SQUARED_LOSS)
        return square(eta - y) / 2 + t * y + t * t / 2;
    assert_true(p >= 0 && p <= 1);
    if (loss == &HINGE_LOSS)
        return fmax(1 - y * eta, 0) - p;
    return log1p(exp(-y * eta)) + p * log(p) + (1 - p) * log1p(-p);
}

// The objective less the dual's lower bound, on all columns, for the lasso or for ridge.
static double recompute_gap(const Rows *rows, int64_t total, const FitSettings *settings,
                            const Fit *fit, Arena *arena) {
    const Matrix *x = &rows->features;
    double *coefficients = ARENA_NEW(arena, double, x->columns);
    double *gradient = ARENA_NEW(arena, double, x->columns + 1);
    for (int64_t i = 0; i < fit->model.nonzeros; i++)
        coefficients[fit->model.columns[i]] = fit->model.values[i];
    double gap = 0;
    for (int64_t i = 0; i < x->rows; i++) {
        double eta = fit->model.intercept;
        for (int64_t k = x->row_start[i]; k < x->row_start[i + 1]; k++) {
            eta += value_at(x->type, x->values, k) * coefficients[x->column[k]];
            gradient[x->column[k]] +=
                value_at(x->type, x->values, k) * fit->dual[i] / (double)total;
        }
        gradient[x->columns] += fit->dual[i] / (double)total;
        gap += row_gap(settings->loss.type, rows->target[i], eta, fit->dual[i]) / (double)total;
    }
    gap = team_total(test_team(), gap);
    team_sum(test_team(), gradient, x->columns + 1);
    assert_near(gradient[x->columns], 0, 1e-14);
    double lambda = settings->lambda;
    for (int64_t j = 0; j < x->columns; j++) {
        if (settings->penalty == &L1_PENALTY) {
            assert_at_most(fabs(gradient[j]), lambda + 1e-14);
            gap += lambda * fabs(coefficients[j]);
        } else {
            gap += (lambda * square(coefficients[j]) + square(gradient[j]) / lambda) / 2;
        }
    }
    return gap;
}

// Returns the number of nonzero coefficients.
static int64_t check_fit(int64_t total, int64_t columns, const LossType *loss, bool ridge,
                         double lambda) {
    Arena arena = {0};
    Error error = {0};
    Rows rows = draw_rows(total, columns, &arena);
    FitSettings settings = fit_default_settings();
    settings.loss.type = loss;
    settings.penalty = ridge ? &ELASTIC_NET_PENALTY : &L1_PENALTY;
    settings.l1_ratio = 0;
    settings.lambda = lambda;
    Fit fit;
    Report report;
    if (fit_model(test_team(), &rows, &settings, NULL, &arena, &fit, &report, &error) != VADMM_OK)
        fail_msg("%s", error.message);
    assert_int_equal(fit.model.outcome, OUTCOME_CERTIFIED);
    assert_at_most(fit.model.gap, 1e-6 * fit.model.objective);
    assert_near(recompute_gap(&rows, total, &settings, &fit, &arena), fit.model.gap, 1e-12);
    arena_free(&arena);
    return fit.model.nonzeros;
}

static void a_million_columns_fit_through_a_working_set(void **state) {
    (void)state;
    cap_memory();
    assert_in_range(check_fit(4000, 1000000, &LOGISTIC_LOSS, false, 4e-4), COMMON_COLUMNS, 1000);
}

static void thousands_of_nonzeros_need_no_square(void **state) {
    (void)state;
    cap_memory();
    assert_true(check_fit(6000, 20000, &LOGISTIC_LOSS, false, 8e-5) > 1500);
    assert_true(check_fit(6000, 20000, &SQUARED_LOSS, false, 2e-4) > 1500);
}

static void ridge_keeps_every_column_without_their_square(void **state) {
    (void)state;
    cap_memory();
    assert_true(check_fit(1000, 20000, &SQUARED_LOSS, true, 1e-2) > 10000);
    assert_true(check_fit(1000, 20000, &LOGISTIC_LOSS, true, 1e-2) > 10000);
    assert_true(check_fit(1000, 20000, &HINGE_LOSS, true, 1e-2) > 10000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_million_columns_fit_through_a_working_set),
        cmocka_unit_test(thousands_of_nonzeros_need_no_square),
        cmocka_unit_test(ridge_keeps_every_column_without_their_square),
    };
    return RUN_TESTS(tests);
}
