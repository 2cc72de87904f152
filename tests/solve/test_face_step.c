// Ranks: 1 2 3
// Newton steps from the implicit Hessian, against the design's own products in double precision.
#include "support/harness.h"

#include "base/threads.h"
#include "base/vector.h"
#include "solve/polish/face_step.h"
#include "support/draws.h"

typedef struct {
    int64_t rows, columns;
    double frequent; // column j is in a share of frequent / (j + 1) of the rows
    bool intercept;
    int threads;
    bool dependent; // every fourth column is the sum of the two before it
} Shape;

// The first is too narrow to be sliced, and the last is long enough for threads.
static const Shape SHAPES[] = {{200, 20, 3, true, 1, false},
                               {701, 150, 1, true, 1, false},
                               {701, 150, 30, false, 1, false},
                               {701, 150, 9, true, 1, true},
                               {6000, 90, 9, true, 3, false}};

typedef struct {
    Arena arena;
    Draws draws;
    Design whole, own;
    double *weight, *z, *descent;
    ImplicitGram hessian;
    FaceStep face;
} Case;

static Matrix draw_matrix(Case *c, Shape shape) {
    int64_t *row_start = ARENA_NEW(&c->arena, int64_t, shape.rows + 1);
    int32_t *column = ARENA_NEW(&c->arena, int32_t, shape.rows * shape.columns);
    double *values = ARENA_NEW(&c->arena, double, shape.rows *shape.columns);
    for (int64_t i = 0, count = 0; i < shape.rows; row_start[++i] = count) {
        double earlier[] = {0, 0};
        for (int32_t j = 0; j < shape.columns; j++) {
            double value = 0.1 + draw_uniform(&c->draws);
            value *= draw_uniform(&c->draws) * (j + 1) < shape.frequent;
            column[count] = j;
            values[count] = shape.dependent && j % 4 == 3 ? earlier[0] + earlier[1] : value;
            earlier[j % 2] = value;
            count += values[count] != 0;
        }
    }
    return (Matrix){shape.rows, shape.columns, values, .row_start = row_start, .column = column};
}

static void make_design(const Matrix *matrix, bool intercept, Arena *arena, Design *design) {
    design_allocate(design, matrix, arena);
    for (int64_t j = 0; j < matrix->columns; j++) {
        design->centre[j] = intercept ? 0.5 / (double)(j + 1) : 0;
        design->scale[j] = ldexp(1, (int)(j % 3));
    }
    design->scale[matrix->columns] = intercept;
}

// Every rank draws all the rows and keeps its share. One column in seven is off the face.
static void draw_case(Case *c, Shape shape) {
    Team *team = test_team();
    Matrix matrix = draw_matrix(c, shape);
    c->weight = ARENA_NEW(&c->arena, double, shape.rows);
    for (int64_t i = 0; i < shape.rows; i++)
        c->weight[i] = i % 5 == 0 ? 0 : 2 * draw_uniform(&c->draws) / (double)shape.rows;
    make_design(&matrix, shape.intercept, &c->arena, &c->whole);
    int64_t first = team_share(shape.rows, team->rank, team->size);
    matrix.rows = team_share(shape.rows, team->rank + 1, team->size) - first;
    matrix.row_start += first;
    make_design(&matrix, shape.intercept, &c->arena, &c->own);
    assert_int_equal(
        implicit_gram_create(team, &c->own, c->weight + first, &c->arena, &c->hessian, &(Error){0}),
        VADMM_OK);
    implicit_gram_form(&c->hessian, c->weight + first);
    face_step_allocate(&c->face, &c->hessian, &c->arena);
    c->z = draw_normals(&c->draws, c->whole.size, &c->arena);
    c->descent = draw_normals(&c->draws, c->whole.size, &c->arena);
    for (int64_t j = 0; j <= shape.columns; j++) {
        c->face.live[j] = j < shape.columns ? j % 7 != 2 : shape.intercept;
        c->face.ridge[j] = j < shape.columns ? 1e-3 : 0;
        c->face.descent[j] = c->descent[j] *= c->face.live[j];
    }
}

// The damped Hessian times the step.
static double *image_of_step(Case *c) {
    double *image = ARENA_NEW(&c->arena, double, c->whole.size);
    design_apply_gram(&c->whole, c->weight, c->face.step, image);
    for (int64_t j = 0; j < c->whole.size; j++)
        image[j] += c->face.ridge[j] * c->face.step[j];
    return image;
}

static void check_smooth_step(Case *c) {
    assert_true(face_step_find(&c->face, c->z, 1e-6));
    const double *image = image_of_step(c);
    for (int64_t j = 0; j < c->whole.size; j++) {
        if (c->face.live[j])
            assert_near(image[j], c->descent[j], 1e-3);
        else
            assert_true(c->face.step[j] == 0);
    }
}

static void check_step_with_kinks(Case *c) {
    int64_t size = c->whole.size;
    for (int64_t j = 0; j < size - 1; j++)
        c->face.sign[j] = c->face.live[j] ? copysign(1, c->z[j]) : 0;
    assert_true(face_step_find(&c->face, c->z, 1e-3));
    int64_t dropped = 0;
    for (int64_t j = 0; j < size; j++) {
        bool has_left = c->face.sign[j] != 0 && !c->face.live[j];
        assert_true(!has_left || c->z[j] + c->face.step[j] == 0);
        dropped += has_left;
    }
    assert_true(dropped > 0);
    assert_true(vector_dot(size, c->face.step, image_of_step(c)) / 2 <
                vector_dot(size, c->face.step, c->descent));
}

// Near the optimum only the flat directions have long steps, and those cross many zeros at once.
static void check_step_near_the_optimum(Case *c) {
    vector_scale(c->whole.size, 1e-4, c->descent);
    vector_copy(c->whole.size, c->descent, c->face.descent);
    vector_scale(c->whole.size, 1e-3, c->face.ridge);
    check_step_with_kinks(c);
}

static void on_shape(size_t k, void (*check)(Case *c)) {
    ThreadScope scope;
    Case c = {.draws = {k, 0}};
    assert_int_equal(threads_begin(SHAPES[k].threads, &scope, &(Error){0}), VADMM_OK);
    draw_case(&c, SHAPES[k]);
    assert_int_equal(c.hessian.width > 1, k > 0);
    bool is_root = test_team()->rank == TEAM_ROOT;
    if (is_root)
        check(&c);
    assert_true(implicit_gram_finish(&c.hessian, is_root));
    threads_end(&scope);
    arena_free(&c.arena);
}

static void on_every_shape(void (*check)(Case *c)) {
    for (size_t k = 0; k < sizeof SHAPES / sizeof *SHAPES; k++)
        on_shape(k, check);
}

static void without_kinks_the_step_solves_newtons_equations(void **state) {
    (void)state;
    on_every_shape(check_smooth_step);
}

static void crossing_coefficients_stop_at_zero_and_the_model_falls(void **state) {
    (void)state;
    on_every_shape(check_step_with_kinks);
}

static void the_model_falls_along_dependent_columns(void **state) {
    (void)state;
    for (size_t k = 0; k < sizeof SHAPES / sizeof *SHAPES; k++)
        if (SHAPES[k].dependent)
            on_shape(k, check_step_near_the_optimum);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_kinks_the_step_solves_newtons_equations),
        cmocka_unit_test(crossing_coefficients_stop_at_zero_and_the_model_falls),
        cmocka_unit_test(the_model_falls_along_dependent_columns),
    };
    return RUN_TESTS(tests);
}
