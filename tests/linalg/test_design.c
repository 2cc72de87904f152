// The passes and Gram matrices of a design, against sums over its entries.
#include "support/harness.h"

#include "base/vector.h"
#include "linalg/gram.h"
#include "support/draws.h"

enum { CASES = 63 }; // three for each type and layout

typedef struct {
    Arena arena;
    Design design;
    int64_t rows;
    double *entries; // rows x size, centred and scaled
    double *z, *weight, *multiplier;
} Case;

static double draw_value(Draws *draws, ValueType type) {
    double value = draw_normal(draws);
    if (type <= VALUES_FLOAT)
        return type == VALUES_FLOAT ? (float)value : value;
    bool is_signed = type == VALUES_INT8 || type == VALUES_INT16;
    return type == VALUES_ONES ? 1 : round(is_signed ? value : fabs(value));
}

// `dense` receives the entries as doubles, with three to spare after each row.
static Matrix draw_matrix(Draws *draws, int64_t rows, int64_t columns, double *dense,
                          Arena *arena) {
    ValueType type = (ValueType)(draws->seed / 9 % (VALUES_ONES + 1));
    bool sparse = draws->seed / 3 % 3 == 0 || type == VALUES_ONES;
    bool by_columns = !sparse && draws->seed / 3 % 3 == 1;
    int64_t stride = (by_columns ? rows : columns) + 3;
    int64_t one_in = 1 + draw_below(draws, 12);
    int64_t *row_start = ARENA_NEW(arena, int64_t, rows + 1);
    int32_t *column = ARENA_NEW(arena, int32_t, rows * columns);
    void *values = values_allocate(type, (rows + 3) * (columns + 3), arena);
    int64_t count = 0;
    for (int64_t i = 0; i < rows; i++) {
        for (int32_t j = 0; j < columns; j++) {
            if (!draw_one_in(draws, one_in))
                continue;
            double value = dense[i * (columns + 3) + j] = draw_value(draws, type);
            value_put(type, values,
                      sparse       ? count
                      : by_columns ? j * stride + i
                                   : i * stride + j,
                      value);
            column[count++] = j;
        }
        row_start[i + 1] = count;
    }
    return (Matrix){rows,   columns, values,    stride, sparse ? row_start : NULL,
                    column, type,    by_columns};
}

static Case draw_case(uint64_t seed) {
    Draws draws = {seed, 0};
    Case c = {.rows = draw_below(&draws, 600)};
    int64_t size = 2 + draw_below(&draws, 70);
    double *dense = ARENA_NEW(&c.arena, double, c.rows *(size + 2));
    Matrix matrix = draw_matrix(&draws, c.rows, size - 1, dense, &c.arena);
    design_allocate(&c.design, &matrix, &c.arena);
    c.entries = ARENA_NEW(&c.arena, double, c.rows *size);
    c.z = draw_normals(&draws, size, &c.arena);
    c.multiplier = draw_normals(&draws, c.rows, &c.arena);
    c.weight = ARENA_NEW(&c.arena, double, c.rows);
    for (int64_t j = 0; j < size; j++) {
        bool last = j == size - 1;
        c.design.centre[j] = last ? 0 : draw_normal(&draws);
        c.design.scale[j] = draw_one_in(&draws, 6) ? 0
                            : last                 ? 1
                                                   : ldexp(1, (int)draw_below(&draws, 3) - 1);
        c.z[j] *= seed % 3 != 0 || j == 1 || last;
        for (int64_t i = 0; i < c.rows; i++)
            c.entries[i * size + j] =
                c.design.scale[j] * (last ? 1 : dense[i * (size + 2) + j] - c.design.centre[j]);
    }
    for (int64_t i = 0; i < c.rows; i++)
        c.weight[i] = draw_one_in(&draws, 3) ? 0 : draw_uniform(&draws);
    return c;
}

static double weighted_product(const Case *c, int64_t j, const double *other, int64_t step) {
    double sum = 0;
    for (int64_t i = 0; i < c->rows; i++)
        sum += c->weight[i] * c->entries[i * c->design.size + j] * other[i * step];
    return sum;
}

static void passes_match_the_entries(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        Case c = draw_case(seed);
        int64_t size = c.design.size;
        double *eta = ARENA_NEW(&c.arena, double, 3 * c.rows);
        double *sum = ARENA_NEW(&c.arena, double, size);
        DoubleDouble *precise = ARENA_NEW(&c.arena, DoubleDouble, size);
        design_predict(&c.design, c.z, eta);
        design_predict_chosen(&c.design, c.z, c.weight, eta + c.rows);
        design_predict_precisely(&c.design, c.z, NULL, c.multiplier, eta + 2 * c.rows);
        for (int64_t i = 0; i < c.rows; i++) {
            double expected = vector_dot(size, c.entries + i * size, c.z);
            assert_near(eta[i], expected, 1e-12);
            assert_near(eta[c.rows + i], c.weight[i] == 0 ? 0 : expected, 1e-12);
            assert_near(eta[2 * c.rows + i], expected - c.multiplier[i], 1e-12);
        }
        design_apply_gram(&c.design, c.weight, c.z, sum);
        design_correlate_precisely(&c.design, c.weight, c.multiplier, precise);
        for (int64_t j = 0; j < size; j++) {
            assert_near(sum[j], weighted_product(&c, j, eta, 1), 1e-9);
            assert_near(precise[j].high, weighted_product(&c, j, c.multiplier, 1), 1e-10);
        }
        arena_free(&c.arena);
    }
}

static void weigh(void *weight, int64_t first, int64_t count, const double *eta, double *out) {
    for (int64_t i = 0; i < count; i++)
        out[i] = ((const double *)weight)[first + i] * eta[i];
}

static void a_pair_of_sweeps_gives_what_each_gives_alone(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        Case c = draw_case(seed);
        int64_t size = c.design.size;
        Design twin = design_twin(&c.design, &c.arena);
        double *other = draw_normals(&(Draws){seed, 1}, size, &c.arena);
        double *sums = ARENA_NEW(&c.arena, double, 3 * size);
        Sweep sweeps[] = {{&c.design, c.z, weigh, c.weight, sums},
                          {&twin, other, weigh, c.multiplier, sums + size}};
        design_sweep_pair(sweeps);
        for (int k = 0; k < 2; k++) {
            design_apply_gram(&c.design, sweeps[k].context, sweeps[k].z, sums + 2 * size);
            for (int64_t j = 0; j < size; j++)
                assert_near(sweeps[k].sum[j], sums[2 * size + j], 1e-9);
        }
        arena_free(&c.arena);
    }
}

static void gram_matrices_match_the_entries(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        Case c = draw_case(seed);
        int64_t size = c.design.size;
        GramWorkspace work;
        gram_allocate(&work, size, true, &c.arena);
        double *gram = ARENA_NEW(&c.arena, double, size *size);
        double *single = ARENA_NEW(&c.arena, double, size *size);
        double *diagonal = ARENA_NEW(&c.arena, double, size);
        double *correlation = ARENA_NEW(&c.arena, double, size);
        gram_form_with_target(&c.design, c.weight, c.multiplier, &work, gram, correlation);
        gram_form_single(&c.design, c.weight, &work, single);
        gram_diagonal(&c.design, c.weight, diagonal);
        for (int64_t j = 0; j < size; j++) {
            assert_near(diagonal[j], gram[j * size + j], 1e-9);
            assert_near(correlation[j], weighted_product(&c, j, c.multiplier, 1), 1e-10);
            for (int64_t k = 0; k < size; k++) {
                assert_near(gram[j * size + k], weighted_product(&c, j, c.entries + k, size), 1e-9);
                assert_near(single[j * size + k], gram[j * size + k],
                            2e-5 * sqrt(diagonal[j] * diagonal[k]) + 1e-9);
            }
        }
        arena_free(&c.arena);
    }
}

static void copies_keep_their_entries_and_their_type(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        Case c = draw_case(seed);
        int64_t *odd = ARENA_NEW(&c.arena, int64_t, c.rows + c.design.size);
        double *row = ARENA_NEW(&c.arena, double, c.design.size);
        for (int64_t k = 0; k < c.rows + c.design.size; k++)
            odd[k] = 2 * k + 1;
        int64_t columns = c.design.matrix.columns / 2;
        Design parts[2];
        Error error = {0};
        assert_int_equal(
            design_select_rows(&c.design, odd, c.rows / 2, &c.arena, &parts[0], &error), VADMM_OK);
        assert_int_equal(
            design_select_columns(&c.design, odd, columns, &c.arena, &parts[1], &error), VADMM_OK);
        for (int k = 0; k < 2 && columns > 0 && c.rows > 0; k++) {
            assert_true(parts[k].matrix.type == c.design.matrix.type &&
                        !parts[k].matrix.by_columns);
            for (int64_t i = 0; i < parts[k].matrix.rows; i++) {
                design_row(&parts[k], i, 1, row);
                for (int64_t j = 0; j < parts[k].matrix.columns; j++)
                    assert_true(
                        row[j] ==
                        c.entries[k ? i * c.design.size + odd[j] : odd[i] * c.design.size + j]);
            }
        }
        arena_free(&c.arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(passes_match_the_entries),
        cmocka_unit_test(a_pair_of_sweeps_gives_what_each_gives_alone),
        cmocka_unit_test(gram_matrices_match_the_entries),
        cmocka_unit_test(copies_keep_their_entries_and_their_type),
    };
    return RUN_TESTS(tests);
}
