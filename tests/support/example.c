#include "support/example.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/vector.h"
#include "support/harness.h"

static void draw_dimensions(Example *example) {
    Draws *draws = &example->draws;
    example->rows = 60 + draw_below(draws, 100);
    example->columns = 5 + draw_below(draws, 8);
    if (example->shape == FEW_ROWS) {
        example->rows = 2 + draw_below(draws, 3);
        example->columns = 1 + draw_below(draws, 4);
    } else if (example->shape == WIDE) {
        example->rows = 8 + draw_below(draws, 20);
        example->columns = 30 + draw_below(draws, 50);
    }
    const char *wanted = getenv("VADMM_GROWTH");
    int64_t growth = wanted && example->shape != FEW_ROWS ? strtoll(wanted, NULL, 10) : 1;
    example->rows *= example->shape == WIDE ? growth : growth * growth;
    example->columns *= example->shape == WIDE ? growth * growth : growth;
}

static void draw_options(Example *example) {
    Draws *draws = &example->draws;
    FitSettings *settings = &example->settings;
    settings->intercept = !draw_one_in(draws, 3);
    settings->standardize = draw_one_in(draws, 2);
    settings->nonnegative = draw_one_in(draws, 4);
    settings->l1_ratio = (double)draw_below(draws, 4) / 4;
    settings->loss.tau = 0.05 + 0.9 * draw_uniform(draws);
    settings->loss.delta = exp(draw_normal(draws));
    example->sparse = draw_one_in(draws, 3);
    example->empty_root = draw_one_in(draws, 5);
    if (draw_one_in(draws, 3)) {
        double *factors = ARENA_NEW(&example->arena, double, example->columns);
        for (int64_t j = 0; j < example->columns; j++)
            factors[j] = draw_one_in(draws, 4) ? 0 : exp(draw_normal(draws));
        settings->penalty_factors = factors;
    }
    if (draw_one_in(draws, 2)) {
        example->weights = ARENA_NEW(&example->arena, double, example->rows);
        for (int64_t i = 0; i < example->rows; i++)
            example->weights[i] = i > 1 && draw_one_in(draws, 8) ? 0 : exp(draw_normal(draws));
    }
}

static void draw_features(Example *example) {
    Draws *draws = &example->draws;
    double fresh = pow(10, -1 - 4 * draw_uniform(draws));
    for (int64_t i = 0; i < example->rows; i++) {
        double *row = example->x + i * example->columns;
        for (int64_t j = 0; j < example->columns; j++) {
            row[j] = example->sparse && !draw_one_in(draws, 3) ? 0 : 0.5 + draw_normal(draws);
            if (example->shape == HEAVY_TIES)
                row[j] = row[j] > 0.5;
            if (example->shape == ILL_CONDITIONED && j > 0)
                row[j] = row[j - 1] + fresh * row[j];
        }
        if (example->shape == REDUNDANT_COLUMNS) {
            row[1] = 0.3;
            row[2] = row[0];
            row[3] = 0;
            row[4] = -2 * row[0];
        }
    }
}

static void draw_target(Example *example) {
    Draws *draws = &example->draws;
    double *truth = draw_normals(draws, example->columns, &example->arena);
    for (int64_t j = 0; j < example->columns; j++)
        truth[j] = j % 3 ? 0 : example->settings.nonnegative && j == 0 ? fabs(truth[j]) : truth[j];
    for (int64_t i = 0; i < example->rows; i++) {
        double noise = draw_normal(draws);
        noise *= example->shape == EXACT_FIT ? 0 : draw_one_in(draws, 10) ? 5 : 0.7;
        double y = vector_dot(example->columns, truth, example->x + i * example->columns) + noise;
        if (example->settings.loss.type->classifies)
            y = i < 2 ? (double)i : y > 0;
        else if (example->shape == CONSTANT_TARGET)
            y = 2.7;
        example->y[i] = example->shape == HEAVY_TIES ? clamp(round(y), -1, 1) : y;
    }
}

// Amounts or shares, with some on the edge of their range unless the fit is to be exact.
static void confine_target(Example *example) {
    const LossType *loss = example->settings.loss.type;
    bool exact = example->shape == EXACT_FIT || example->shape == CONSTANT_TARGET;
    for (int64_t i = 0; i < example->rows; i++) {
        double y = example->y[i] / 2;
        example->y[i] = loss->log_link ? exp(y) : 1 / (1 + exp(-y));
        if (!exact && i > 1 && y < -0.3 && loss->accepts(0))
            example->y[i] = 0;
        if (!exact && i > 1 && y > 1 && !loss->log_link)
            example->y[i] = 1;
    }
}

// Columns without a penalty could separate the classes, which leaves the logistic loss no optimum.
// They cannot once each row occurs in both classes.
static void overlap_classes(Example *example) {
    for (int64_t i = 0; i < example->rows; i++) {
        int64_t first = min_count(i / 4, max_count(example->rows / 4 - 1, 0)) * 4;
        vector_copy(example->columns, example->x + first * example->columns,
                    example->x + i * example->columns);
        if (i - first < 2)
            example->y[i] =
                example->settings.loss.type->log_link ? example->y[i] + 1 : (double)(i - first);
        if (i - first < 2 && example->weights)
            example->weights[i] += 0.1;
    }
}

static void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

static void sort_by_target(Example *example) {
    for (int64_t sorted = 1; sorted < example->rows; sorted++) {
        for (int64_t i = sorted; i > 0 && example->y[i] < example->y[i - 1]; i--) {
            swap(example->y + i, example->y + i - 1);
            if (example->weights)
                swap(example->weights + i, example->weights + i - 1);
            for (double *x = example->x + i * example->columns;
                 x < example->x + (i + 1) * example->columns; x++)
                swap(x, x - example->columns);
        }
    }
}

// Lambda is left alone, as a user might, so the penalty can become very weak or very strong.
static void change_units(Example *example) {
    Shape shape = example->shape;
    double scale = shape == TINY_SCALE ? 1e-6 : shape == HUGE_SCALE ? 1e6 : 1;
    for (int64_t j = 0; j < example->columns; j++) {
        double own = shape == MIXED_SCALES ? pow(1e6, (double)(j % 3 - 1)) : scale;
        double shift = shape == LARGE_MEANS && j % 2 == 0 ? 1e8 : 0;
        for (int64_t i = 0; i < example->rows; i++)
            example->x[i * example->columns + j] =
                example->x[i * example->columns + j] * own + shift;
    }
    if (draw_one_in(&example->draws, 2) && example->settings.loss.type != &PROPORTION_LOSS)
        vector_scale(example->rows, scale, example->y);
}

Example example_draw(const LossType *loss, const PenaltyType *penalty, Shape shape, bool varied,
                     uint64_t seed) {
    Example example = {.draws = {seed, 0},
                       .shape = shape,
                       .settings = fit_default_settings(),
                       .team = test_team()};
    FitSettings *settings = &example.settings;
    draw_dimensions(&example);
    example.x = ARENA_NEW(&example.arena, double, example.rows *example.columns);
    example.y = ARENA_NEW(&example.arena, double, example.rows);
    int64_t *groups = ARENA_NEW(&example.arena, int64_t, example.columns);
    for (int64_t j = 0; j < example.columns; j++)
        groups[j] = draw_below(&example.draws, (example.columns + 1) / 2);
    settings->loss.type = loss;
    settings->penalty = penalty;
    settings->groups = penalty_is_grouped(penalty) ? groups : NULL;
    settings->k = 1 + draw_below(&example.draws, example.columns);
    settings->lambda = varied ? pow(10, -4 * draw_uniform(&example.draws)) : 0.03;
    if (shape == LAMBDA_ZERO || penalty == &NO_PENALTY)
        settings->lambda = 0;
    if (varied)
        draw_options(&example);
    draw_features(&example);
    draw_target(&example);
    if (loss->accepts)
        confine_target(&example);
    if (loss == &TWEEDIE_LOSS)
        settings->loss.power = 1.05 + 0.9 * draw_uniform(&example.draws);
    if (loss->can_diverge && (settings->lambda == 0 || settings->penalty_factors))
        overlap_classes(&example);
    if (shape == SORTED_ROWS)
        sort_by_target(&example);
    change_units(&example);
    return example;
}

// Each bound moves the predictions by about 1, and some exclude zero.
static void draw_bounds(Example *example) {
    Draws *draws = &example->draws;
    double *lower = ARENA_NEW(&example->arena, double, example->columns);
    double *upper = ARENA_NEW(&example->arena, double, example->columns);
    for (int64_t j = 0; j < example->columns; j++) {
        double size = 0;
        for (int64_t i = 0; i < example->rows; i++)
            size = fmax(size, fabs(example->x[i * example->columns + j]));
        double unit = size > 0 ? 1 / size : 1;
        double start = draw_one_in(draws, 4) ? 0 : unit * (draw_normal(draws) - 0.7);
        lower[j] = draw_one_in(draws, 3) ? -INFINITY : start;
        upper[j] = draw_one_in(draws, 3) ? INFINITY : start + unit * (double)draw_below(draws, 4);
    }
    example->settings.lower = lower;
    example->settings.upper = upper;
    example->settings.nonnegative = false;
}

void example_draw_extras(Example *example) {
    Draws *draws = &example->draws;
    FitSettings *settings = &example->settings;
    if (draw_one_in(draws, 3)) {
        double level = settings->intercept ? 20 * draw_normal(draws) : 0;
        example->offset = draw_normals(draws, example->rows, &example->arena);
        for (int64_t i = 0; i < example->rows; i++)
            example->offset[i] += level;
    }
    if (penalty_is_coordinatewise(settings->penalty) && draw_one_in(draws, 3)) {
        draw_bounds(example);
    } else if (settings->penalty_factors && draw_one_in(draws, 2)) {
        double *factors = arena_copy(&example->arena, settings->penalty_factors, example->columns,
                                     sizeof *factors);
        factors[draw_below(draws, example->columns)] = INFINITY;
        settings->penalty_factors = factors;
    }
}

void example_free(Example *example) {
    arena_free(&example->arena);
}

void example_print(const Example *example) {
#define SHAPE_NAME(name) #name,
    static const char *const shapes[] = {SHAPE_LIST(SHAPE_NAME)};
    const FitSettings *settings = &example->settings;
    printf("%s %s %s %lldx%lld lambda=%.2g ranks=%d%s%s%s%s%s%s%s%s%s\n",
           settings->loss.type == &PROPORTION_LOSS ? "proportions" : settings->loss.type->name,
           penalty_name(settings->penalty), shapes[example->shape], (long long)example->rows,
           (long long)example->columns, settings->lambda, example->team->size,
           settings->intercept ? "" : " no-intercept", settings->standardize ? " standardize" : "",
           settings->nonnegative ? " nonnegative" : "", example->weights ? " weights" : "",
           settings->penalty_factors ? " factors" : "", example->sparse ? " sparse" : "",
           example->offset ? " offset" : "", settings->lower ? " bounds" : "",
           example->empty_root ? " empty-root" : "");
    fflush(stdout);
}

static int64_t first_row(const Example *example, int64_t rank) {
    int64_t idle = example->empty_root && example->team->size > 1;
    return team_share(example->rows, max_count(rank - idle, 0), example->team->size - idle);
}

static Matrix compress(Matrix dense, Arena *arena) {
    int64_t *row_start = ARENA_NEW(arena, int64_t, dense.rows + 1);
    int32_t *column = ARENA_NEW(arena, int32_t, dense.rows * dense.columns);
    double *values = ARENA_NEW(arena, double, dense.rows *dense.columns);
    int64_t count = 0;
    for (int64_t i = 0; i < dense.rows; i++) {
        for (int32_t j = 0; j < dense.columns; j++) {
            double value = value_at(dense.type, dense.values, i * dense.stride + j);
            if (value != 0) {
                column[count] = j;
                values[count++] = value;
            }
        }
        row_start[i + 1] = count;
    }
    return (Matrix){dense.rows, dense.columns, values, .row_start = row_start, .column = column};
}

static Rows own_rows(Example *example) {
    int64_t first = first_row(example, example->team->rank);
    Matrix dense = {first_row(example, example->team->rank + 1) - first, example->columns,
                    example->x + first * example->columns, .stride = example->columns};
    return (Rows){example->sparse ? compress(dense, &example->arena) : dense, example->y + first,
                  .weights = example->weights ? example->weights + first : NULL,
                  .offset = example->offset ? example->offset + first : NULL};
}

vadmm_status example_fit(Example *example) {
    Rows rows = own_rows(example);
    example->error = (Error){0};
    TRY(fit_model(example->team, &rows, &example->settings, &example->callbacks, &example->arena,
                  &example->fit, &example->report, &example->error));
    example->dual = ARENA_NEW(&example->arena, double, example->rows);
    vector_copy(rows.features.rows, example->fit.dual,
                example->dual + first_row(example, example->team->rank));
    team_sum(example->team, example->dual, example->rows);
    return VADMM_OK;
}

vadmm_status example_path(Example *example) {
    Rows rows = own_rows(example);
    example->error = (Error){0};
    return fit_path(example->team, &rows, &example->settings, &example->callbacks, &example->arena,
                    &example->path, &example->report, &example->error);
}

double *example_coefficients(Example *example, const Model *model) {
    double *coefficients = ARENA_NEW(&example->arena, double, example->columns);
    for (int64_t i = 0; i < model->nonzeros; i++) {
        assert_in_range(model->columns[i], i > 0 ? model->columns[i - 1] + 1 : 0,
                        example->columns - 1);
        assert_true(model->values[i] != 0);
        coefficients[model->columns[i]] = model->values[i];
    }
    return coefficients;
}

void assert_same_bits(const Model *first, const Model *second) {
    assert_int_equal(first->outcome, second->outcome);
    assert_int_equal(first->iterations, second->iterations);
    assert_int_equal(first->nonzeros, second->nonzeros);
    assert_near(first->lambda, second->lambda, 0);
    assert_near(first->objective, second->objective, 0);
    assert_near(first->intercept, second->intercept, 0);
    assert_true(first->gap == second->gap || (isnan(first->gap) && isnan(second->gap)));
    for (int64_t i = 0; i < first->nonzeros; i++) {
        assert_int_equal(first->columns[i], second->columns[i]);
        assert_near(first->values[i], second->values[i], 0);
    }
}
