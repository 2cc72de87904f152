// The steps of a model's terms, judged by subproblem objectives that the test computes itself.
#include "base/vector.h"
#include "study/loss_term.h"
#include "study/measured_step.h"
#include "study/penalty_term.h"
#include "support/general_problem.h"
#include "support/harness.h"

enum { MOST_ROWS = 160, MOST_SIZE = 13, STEPS = 4 };

typedef struct {
    GeneralProblem draws; // for its arena and its random numbers
    int64_t rows, size;
    double dense[MOST_ROWS * MOST_SIZE]; // the design, written out
    Problem g;
    Penalty h;
    double anchor[MOST_SIZE], slope[MOST_SIZE], metric[MOST_SIZE * MOST_SIZE];
    Subproblem subproblem;
    MeasuredStep step;
} Case;

static double uniform(Case *c, double least, double most) {
    return problem_uniform(&c->draws, least, most);
}

static void draw_metric(Case *c, OperatorKind kind) {
    int64_t size = c->size;
    for (int64_t i = 0; i < size; i++) {
        c->metric[kind == OPERATOR_DENSE ? i * (size + 1) : i] = uniform(c, 1, 3);
        for (int64_t j = 0; kind == OPERATOR_DENSE && j < i; j++)
            c->metric[i * size + j] = c->metric[j * size + i] =
                uniform(c, -0.9, 0.9) / (double)size;
    }
    Operator metric = {kind, size, size, pow(10, uniform(c, -3, 1)), c->metric};
    c->subproblem = (Subproblem){size, c->anchor, c->slope, metric, 1, .tolerance = 1};
}

// Small whole numbers make duplicate rows and ties.
static Matrix draw_matrix(Case *c, int64_t columns, bool sparse, bool tied) {
    Arena *arena = &c->draws.arena;
    double *values = ARENA_NEW(arena, double, c->rows *columns);
    int64_t *starts = ARENA_NEW(arena, int64_t, c->rows + 1);
    int32_t *indices = ARENA_NEW(arena, int32_t, c->rows * columns);
    int64_t count = 0;
    for (int64_t i = 0; i < c->rows; starts[++i] = count) {
        for (int32_t j = 0; j < columns; j++) {
            double value = tied ? floor(uniform(c, 0, 2)) : fmax(0, uniform(c, -1, 3));
            c->dense[i * c->size + j] = value;
            indices[count] = j;
            values[count] = value;
            count += !sparse || value != 0;
        }
    }
    return (Matrix){c->rows, columns, values, columns, sparse ? starts : NULL, .column = indices};
}

static void draw_loss(Case *c, uint64_t seed) {
    *c = (Case){.draws = {.seed = seed}};
    Arena *arena = &c->draws.arena;
    bool intercept = uniform(c, 0, 1) < 0.5;
    bool tied = uniform(c, 0, 1) < 0.4;
    int64_t columns = (int64_t)uniform(c, 1, MOST_SIZE);
    c->size = columns + intercept;
    c->rows = (int64_t)pow(MOST_ROWS, uniform(c, 0, 1));
    Matrix matrix = draw_matrix(c, columns, uniform(c, 0, 1) < 0.5, tied);
    double *target = ARENA_NEW(arena, double, c->rows);
    double *weight = ARENA_NEW(arena, double, c->rows);
    c->g = (Problem){
        .loss = {loss_at((int64_t)seed % 6), 0.3, 0.5, 1.5}, .target = target, .weight = weight};
    Design *design = &c->g.design;
    design_allocate(design, &matrix, arena);
    for (int64_t j = 0; j < c->size; j++) {
        design->centre[j] = intercept && j < columns ? 0.5 : 0;
        design->scale[j] = j < columns ? pow(10, uniform(c, -1, 1)) : 1;
        for (int64_t i = 0; i < c->rows; i++) {
            double *entry = &c->dense[i * c->size + j];
            *entry = j < columns ? (*entry - design->centre[j]) * design->scale[j] : 1;
        }
    }
    for (int64_t i = 0; i < c->rows; i++) {
        double value = tied ? floor(uniform(c, -1, 2)) : uniform(c, -2, 2);
        target[i] = c->g.loss.type->classifies ? copysign(1, value) : value;
        weight[i] = floor(uniform(c, 0, 5)) / (double)c->rows;
    }
    draw_metric(c, (OperatorKind)uniform(c, 0, 3));
}

static void draw_penalty(Case *c, uint64_t seed) {
    static const int64_t GROUPS[MOST_SIZE] = {0, 0, 1, 1, 1, 2, 3, 3, 4, 4, 4, 4, 5};
    static const double FACTORS[MOST_SIZE] = {1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1, 1};
    static const bool SIGNED[MOST_SIZE] = {true, true, false, true};
    Error error = {0};
    *c = (Case){.draws = {.seed = seed}, .size = MOST_SIZE};
    c->h = (Penalty){.type = penalty_at((int64_t)seed % 7),
                     .size = MOST_SIZE,
                     .lambda = 0.4,
                     .l1_ratio = 0.6,
                     .concavity = 3,
                     .k = 4,
                     .factor = FACTORS,
                     .nonnegative = seed % 3 ? NULL : SIGNED,
                     .group = GROUPS};
    assert_int_equal(penalty_prepare(&c->h, &c->draws.arena, &error), VADMM_OK);
    draw_metric(c, (OperatorKind)uniform(c, 0, penalty_is_convex(c->h.type) ? 3 : 2));
    c->subproblem.metric.scale = uniform(c, 1, 3);
}

static void attach(Case *c, ErrorSource source) {
    Error error = {0};
    Arena *arena = &c->draws.arena;
    OperatorKind kind = c->subproblem.metric.kind;
    c->step = (MeasuredStep){.source = source, .tolerance_factor = source.value, .size = c->size};
    assert_int_equal(
        c->h.type ? penalty_term_create(&c->h, kind, arena, &c->step.term, &error)
                  : loss_term_create(&c->g, c->size, kind, &source, arena, &c->step.term, &error),
        VADMM_OK);
    measured_step_allocate(&c->step, arena);
}

static double objective(const Case *c, const double *point) {
    double eta[MOST_ROWS];
    double slopes[MOST_ROWS];
    double move[MOST_SIZE] = {0};
    for (int64_t i = 0; i < c->rows; i++)
        eta[i] = vector_dot(c->size, c->dense + i * c->size, point);
    LossRows rows = {c->rows, eta, c->g.target, .weight = c->g.weight};
    vector_combine(c->size, point, -1, c->anchor, move);
    return (c->h.type ? penalty_value(&c->h, point)
                      : c->g.loss.type->evaluate(&c->g.loss, &rows, slopes, NULL)) +
           vector_dot(c->size, c->slope, move) +
           operator_form(&c->subproblem.metric, move, move) / 2;
}

// Solves a new subproblem, and checks its eps against the difference of the two objectives.
static double take_step(Case *c) {
    double point[MOST_SIZE] = {0};
    for (int64_t j = 0; j < c->size; j++) {
        c->anchor[j] = point[j] = uniform(c, 0, 1);
        c->slope[j] = uniform(c, -2, 2) * c->subproblem.metric.scale;
    }
    double eps = measured_step_solve(&c->step, &c->subproblem, point);
    c->subproblem.iteration++;
    assert_false(c->step.failed);
    assert_at_most(0, eps);
    assert_near(eps, objective(c, point) - objective(c, c->step.exact), 1e-9 * (1 + eps));
    return eps;
}

static void assert_no_neighbour_is_better(Case *c) {
    double least = objective(c, c->step.exact);
    for (int trial = 0; trial < 40; trial++) {
        double point[MOST_SIZE] = {0};
        double reach = pow(10, uniform(c, -9, -1));
        for (int64_t j = 0; j < c->size; j++)
            point[j] =
                c->step.exact[j] + (trial % 2 || j == trial / 2 ? uniform(c, -reach, reach) : 0);
        assert_at_most(least - 1e-11 * (1 + fabs(least)), objective(c, point));
    }
}

// The measured eps rests on the exact step's optimality conditions, so it checks those as well.
static void sweep(void (*draw)(Case *, uint64_t), uint64_t count) {
    const ErrorSource sources[] = {
        {SOURCE_NONE, 0},    {SOURCE_GAUSSIAN, 0.5}, {SOURCE_SHRINK, 0.2},
        {SOURCE_BIAS, -0.1}, {SOURCE_BITS, 6},       {SOURCE_TRUNCATE, 1e-3},
        {SOURCE_STEPS, 1},   {SOURCE_PERFORATE, 3},  {SOURCE_FLOAT32, 0}};
    for (size_t i = 0; i < sizeof sources / sizeof *sources; i++) {
        double largest = 0;
        for (uint64_t seed = i * count; seed < (i + 1) * count; seed++) {
            Case c;
            draw(&c, seed);
            attach(&c, sources[i]);
            for (int k = 0; k < STEPS; k++) {
                largest = fmax(largest, take_step(&c));
                assert_no_neighbour_is_better(&c);
            }
            arena_free(&c.draws.arena);
        }
        assert_int_equal(largest > 0, sources[i].kind != SOURCE_NONE);
        if (sources[i].kind == SOURCE_TRUNCATE || sources[i].kind == SOURCE_FLOAT32)
            assert_at_most(largest, 1e-3);
    }
}

static void every_loss_has_an_exact_step_and_a_true_eps_under_every_source(void **state) {
    (void)state;
    sweep(draw_loss, 90);
}

static void so_has_every_penalty(void **state) {
    (void)state;
    sweep(draw_penalty, 42);
}

// Rounding to 40 bits costs about 1e-24, far below the rounding of the objective.
static void a_tiny_eps_is_not_lost_to_cancellation(void **state) {
    (void)state;
    Case c;
    draw_loss(&c, 6);
    assert_ptr_equal(c.g.loss.type, &SQUARED_LOSS);
    attach(&c, (ErrorSource){SOURCE_BITS, 40});
    double eps = take_step(&c);
    double expected = operator_form(&c.subproblem.metric, c.step.error, c.step.error) / 2;
    for (int64_t i = 0; i < c.rows; i++)
        expected +=
            c.g.weight[i] * square(vector_dot(c.size, c.dense + i * c.size, c.step.error)) / 2;
    assert_at_most(expected, 1e-20);
    assert_near(eps, expected, 0.01 * expected);
    arena_free(&c.draws.arena);
}

static void more_inner_steps_leave_less_error(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 26; seed++) {
        double errors[2];
        for (int i = 0; i < 2; i++) {
            Case c;
            (seed < 12 ? draw_loss : draw_penalty)(&c, seed);
            c.subproblem.metric.scale = 2;
            attach(&c, (ErrorSource){SOURCE_STEPS, i ? 5000 : 1});
            errors[i] = take_step(&c);
            arena_free(&c.draws.arena);
        }
        assert_at_most(errors[1], 1e-3 * errors[0] + 1e-12);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_loss_has_an_exact_step_and_a_true_eps_under_every_source),
        cmocka_unit_test(so_has_every_penalty),
        cmocka_unit_test(a_tiny_eps_is_not_lost_to_cancellation),
        cmocka_unit_test(more_inner_steps_leave_less_error),
    };
    return RUN_TESTS(tests);
}
