// Every pass that threads share, against the same pass on one thread.
#include "support/harness.h"

#include <float.h>
#include <omp.h>

#include "base/archive.h"
#include "base/threads.h"
#include "base/vector.h"
#include "linalg/cholesky.h"
#include "linalg/column_moments.h"
#include "linalg/design_many.h"
#include "linalg/gram.h"
#include "linalg/row_loop.h"
#include "support/draws.h"

typedef struct {
    int64_t rows, columns, one_in; // sparse if only one entry in so many is stored
    bool by_columns;
} Shape;

// The last two have Gram matrices that are scattered in batches, and shared by strips.
static const Shape SHAPES[] = {{9001, 37, 1, false},
                               {9001, 37, 1, true},
                               {14003, 90, 30, false},
                               {9001, 800, 40, false},
                               {250, 1030, 1, false}};

typedef struct {
    Arena arena;
    Matrix matrix;
    double *weight, *multiplier, *z;
    Design design;
    Archive results;
} Case;

// Values and multipliers are positive, so that rounding errors can pile up.
static Case draw_case(Shape shape) {
    Draws draws = {(uint64_t)shape.rows, 0};
    Case c = {0};
    int64_t count = 0;
    int64_t *row_start = ARENA_NEW(&c.arena, int64_t, shape.rows + 1);
    int32_t *column = ARENA_NEW(&c.arena, int32_t, shape.rows * shape.columns);
    double *values = ARENA_NEW(&c.arena, double, shape.rows *shape.columns);
    c.weight = ARENA_NEW(&c.arena, double, shape.rows);
    c.multiplier = ARENA_NEW(&c.arena, double, shape.rows);
    for (int64_t i = 0; i < shape.rows; i++) {
        for (int64_t j = draw_below(&draws, shape.one_in); j < shape.columns; j += shape.one_in) {
            column[count] = (int32_t)j;
            values[count++] = draw_uniform(&draws);
        }
        row_start[i + 1] = count;
        c.weight[i] = i < shape.rows / 5 || draw_one_in(&draws, 9) ? 0 : draw_uniform(&draws);
        c.multiplier[i] = draw_uniform(&draws);
    }
    vector_scale(shape.rows, 1 / vector_sum(shape.rows, c.weight), c.weight);
    c.z = draw_normals(&draws, shape.columns + 1, &c.arena);
    c.matrix = (Matrix){shape.rows,
                        shape.columns,
                        values,
                        shape.by_columns ? shape.rows : shape.columns,
                        shape.one_in > 1 ? row_start : NULL,
                        column,
                        VALUES_DOUBLE,
                        shape.by_columns};
    return c;
}

static void keep(Case *c, int64_t count, double *values) {
    archive_bytes(&c->results, values, count * (int64_t)sizeof *values);
}

typedef struct {
    const double *weight;
    double square_sum;
} Weighing;

static void weigh(void *context, int64_t first, int64_t count, const double *eta, double *out) {
    Weighing *weighing = context;
    for (int64_t i = 0; i < count; i++)
        out[i] = weighing->weight[first + i] * eta[i];
    weighing->square_sum += vector_dot(count, out, eta);
}

static void merge_squares(void *context, const void *copy) {
    ((Weighing *)context)->square_sum += ((const Weighing *)copy)->square_sum;
}

static void run_sweeps(Case *c) {
    const Design *design = &c->design;
    Design twin = design_twin(design, &c->arena);
    double *sums = ARENA_NEW(&c->arena, double, 2 * design->size);
    double *eta = ARENA_NEW(&c->arena, double, c->matrix.rows);
    for (int count = 1; count <= 2; count++) {
        Weighing weighings[] = {{c->weight, 0}, {c->weight, 0}};
        Sweep sweeps[] = {{design, c->z, weigh, &weighings[0], sums},
                          {&twin, design->scale, weigh, &weighings[1], sums + design->size}};
        design_sweep_shared(sweeps, count, (MapSums){sizeof(Weighing), merge_squares});
        keep(c, 2 * design->size, sums);
        keep(c, 2, (double[]){weighings[0].square_sum, weighings[1].square_sum});
    }
    design_predict(design, c->z, eta);
    keep(c, c->matrix.rows, eta);
    design_predict_chosen(design, c->z, c->weight, eta);
    keep(c, c->matrix.rows, eta);
    design_predict_precisely(design, c->z, NULL, c->multiplier, eta);
    keep(c, c->matrix.rows, eta);
    design_predict_many(design, 1, (const double *[]){c->z}, &eta, &(Error){0});
    keep(c, c->matrix.rows, eta);
}

static void run_sums(Case *c) {
    int64_t columns = c->matrix.columns;
    double *sums = ARENA_NEW(&c->arena, double, 2 * columns + 2);
    int64_t *all = ARENA_NEW(&c->arena, int64_t, columns);
    for (int64_t j = 0; j < columns; j++)
        all[j] = j;
    design_correlate_many(&c->design, &(RowVectors){2, c->weight, {c->multiplier, c->weight}}, all,
                          columns, sums, &(Error){0});
    keep(c, 2 * columns, sums);
    design_absolute_sums(&c->design, c->weight, sums);
    keep(c, columns, sums);
    gram_diagonal(&c->design, c->weight, sums);
    keep(c, columns + 1, sums);
    design_correlate_precisely(&c->design, c->weight, c->multiplier, (DoubleDouble *)sums);
    keep(c, 2 * columns + 2, sums);
    column_moments(test_team(), &c->matrix, c->weight,
                   &(Moments){sums, sums + columns, .accuracy = 1}, &(Error){0});
    keep(c, 2 * columns, sums);
}

static void run_copies(Case *c) {
    int64_t rows = c->matrix.rows - 1;
    int64_t *later = ARENA_NEW(&c->arena, int64_t, rows + c->matrix.columns);
    double *eta = ARENA_NEW(&c->arena, double, rows + 1);
    for (int64_t k = 0; k < rows + c->matrix.columns; k++)
        later[k] = k + 1;
    Design parts[2];
    design_select_rows(&c->design, later, rows, &c->arena, &parts[0], &(Error){0});
    design_select_columns(&c->design, later, c->matrix.columns - 3, &c->arena, &parts[1],
                          &(Error){0});
    for (int k = 0; k < 2; k++) {
        design_predict(&parts[k], c->z, eta);
        keep(c, parts[k].matrix.rows, eta);
    }
}

static void run_grams(Case *c) {
    int64_t size = c->design.size;
    GramWorkspace work;
    gram_allocate(&work, size, true, &c->arena);
    double *gram = ARENA_NEW(&c->arena, double, size *(size + 1));
    double *single = ARENA_NEW(&c->arena, double, size *size);
    gram_form_single(&c->design, c->weight, &work, single);
    work.partial = ARENA_NEW(&c->arena, double, size *size);
    gram_form_with_target(&c->design, c->weight, c->multiplier, &work, gram, gram + size * size);
    keep(c, size * (size + 1), gram);
    for (int64_t k = 0; k < size * size; k++)
        assert_near(single[k], gram[k], 2e-5);
    for (int64_t j = 0; j < size; j++)
        gram[j * (size + 1)] += 1;
    Cholesky cholesky;
    Operator matrix = operator_dense(size, size, gram);
    cholesky_allocate(&cholesky, OPERATOR_DENSE, size, &c->arena);
    assert_true(cholesky_factor(&cholesky, &matrix) && cholesky_invert(&cholesky, single));
    keep(c, size * size, single);
}

static ThreadScope begin(Case *c, int threads, double centre) {
    ThreadScope scope;
    assert_int_equal(threads_begin(threads, &scope, &(Error){0}), VADMM_OK);
    design_allocate(&c->design, &c->matrix, &c->arena);
    vector_fill(c->matrix.columns, centre, c->design.centre);
    vector_fill(c->design.size, 1, c->design.scale);
    assert_int_equal(design_parts(&c->design), threads);
    return scope;
}

static Archive run_all(Case *c, int threads) {
    ThreadScope scope = begin(c, threads, 0.25);
    c->results = (Archive){0};
    run_sweeps(c);
    run_sums(c);
    run_copies(c);
    run_grams(c);
    threads_end(&scope);
    return c->results;
}

static void results_depend_on_the_count_only_by_rounding_and_on_nothing_else(void **state) {
    (void)state;
    for (size_t shape = 0; shape < sizeof SHAPES / sizeof *SHAPES; shape++) {
        Case c = draw_case(SHAPES[shape]);
        Archive results[3] = {run_all(&c, 1), run_all(&c, 3)};
        omp_set_max_active_levels(0); // the same three parts, on one thread
        results[2] = run_all(&c, 3);
        omp_set_max_active_levels(1);
        const double *one = (const void *)results[0].bytes;
        const double *three = (const void *)results[1].bytes;
        for (int64_t k = 0; k < results[0].size / (int64_t)sizeof(double); k++)
            assert_near(three[k], one[k], 1e-12 * (1 + fabs(one[k])));
        assert_true(memcmp(results[1].bytes, results[2].bytes, (size_t)results[1].size) == 0);
        for (int k = 0; k < 3; k++)
            archive_free(&results[k]);
        arena_free(&c.arena);
    }
}

static void assert_within_depth(int64_t size, const double *sum, const DoubleDouble *exact,
                                int64_t depth) {
    for (int64_t j = 0; j < size; j++)
        assert_near(sum[j], exact[j].high, (double)depth * DBL_EPSILON / 2 * exact[j].high);
}

static void sums_stay_within_their_stated_depth(void **state) {
    (void)state;
    for (size_t shape = 0; shape < sizeof SHAPES / sizeof *SHAPES; shape++) {
        Case c = draw_case(SHAPES[shape]);
        ThreadScope scope = begin(&c, 3, 0);
        int64_t size = c.design.size;
        double *gram = ARENA_NEW(&c.arena, double, size *size);
        double *sum = ARENA_NEW(&c.arena, double, size);
        DoubleDouble *exact = ARENA_NEW(&c.arena, DoubleDouble, size);
        GramWorkspace work;
        gram_allocate(&work, size, false, &c.arena);
        int64_t depth = gram_sum_depth(&c.design, c.weight, &work);
        gram_form_with_target(&c.design, c.weight, c.multiplier, &work, gram, sum);
        design_correlate_precisely(&c.design, c.weight, c.multiplier, exact);
        assert_within_depth(size, sum, exact, depth);
        vector_fill(c.matrix.rows, 1, c.multiplier);
        design_correlate_precisely(&c.design, c.weight, c.multiplier, exact);
        assert_within_depth(size, gram + (size - 1) * size, exact, depth);
        design_correlate(&c.design, c.weight, sum);
        assert_within_depth(size, sum, exact, design_sum_depth(&c.design));
        threads_end(&scope);
        arena_free(&c.arena);
    }
}

static RowTotals count_rows(const void *context, Range rows) {
    (void)context;
    RowTotals totals = {{{(double)(rows.end - rows.first), 0}, {rows.first == 0 ? 0x1p100 : 1, 0}},
                        {(double)rows.end, (double)(rows.first % DESIGN_BLOCK_LIMIT)}};
    totals.sums[2].high = rows.first == 0 ? INFINITY : 1;
    return totals;
}

static void a_loop_covers_the_rows_and_loses_no_digit(void **state) {
    (void)state;
    for (int threads = 1; threads <= 3; threads++) {
        ThreadScope scope;
        assert_int_equal(threads_begin(threads, &scope, &(Error){0}), VADMM_OK);
        RowTotals totals = row_loop(100003, count_rows, NULL);
        threads_end(&scope);
        assert_near(totals.sums[0].high, 100003, 0);
        assert_near(totals.sums[1].low, threads - 1, 0);
        assert_true(isinf(totals.sums[2].high));
        assert_near(totals.largest[0], 100003, 0);
        assert_near(totals.largest[1], 0, 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(results_depend_on_the_count_only_by_rounding_and_on_nothing_else),
        cmocka_unit_test(sums_stay_within_their_stated_depth),
        cmocka_unit_test(a_loop_covers_the_rows_and_loses_no_digit),
    };
    return RUN_TESTS(tests);
}
