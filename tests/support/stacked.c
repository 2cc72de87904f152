#include "support/stacked.h"

#include <lapacke.h>

#include "support/harness.h"

static Dense zeros(Arena *arena, int64_t rows, int64_t columns) {
    return (Dense){rows, columns, ARENA_NEW(arena, double, rows *columns), arena};
}

Dense dense_product(Dense left, Dense right) {
    Dense result = zeros(left.arena, left.rows, right.columns);
    for (int64_t i = 0; i < left.rows; i++)
        for (int64_t j = 0; j < right.columns; j++)
            for (int64_t k = 0; k < left.columns; k++)
                result.at[i * right.columns + j] +=
                    left.at[i * left.columns + k] * right.at[k * right.columns + j];
    return result;
}

Dense dense_sum(Dense left, double factor, Dense right) {
    Dense result = zeros(left.arena, left.rows, left.columns);
    for (int64_t i = 0; i < left.rows * left.columns; i++)
        result.at[i] = left.at[i] + factor * right.at[i];
    return result;
}

static Dense scaled(double factor, Dense matrix) {
    return dense_sum(zeros(matrix.arena, matrix.rows, matrix.columns), factor, matrix);
}

static Dense transposed(Dense matrix) {
    Dense result = zeros(matrix.arena, matrix.columns, matrix.rows);
    for (int64_t i = 0; i < matrix.rows; i++)
        for (int64_t j = 0; j < matrix.columns; j++)
            result.at[j * matrix.rows + i] = matrix.at[i * matrix.columns + j];
    return result;
}

double dense_form(Dense left, Dense middle, Dense right) {
    return dense_product(transposed(left), dense_product(middle, right)).at[0];
}

static Dense solve(Dense matrix, Dense right) {
    int pivots[MOST_UNKNOWNS];
    Dense result = scaled(1, right);
    assert_int_equal(LAPACKE_dgesv(LAPACK_ROW_MAJOR, (int)matrix.rows, 1, scaled(1, matrix).at,
                                   (int)matrix.rows, pivots, result.at, 1),
                     0);
    return result;
}

static void place(Dense into, int64_t top, int64_t left, Operator block) {
    for (int64_t i = 0; i < block.rows; i++)
        for (int64_t j = 0; j < block.columns; j++)
            into.at[(top + i) * into.columns + left + j] = operator_entry(&block, i, j);
}

static void place_dense(Dense into, int64_t top, int64_t left, Dense block) {
    place(into, top, left, operator_dense(block.rows, block.columns, block.at));
}

static StackedSide empty_side(Arena *arena, int64_t size, int64_t constraints) {
    return (StackedSide){.hessian = zeros(arena, size, size),
                         .linear = zeros(arena, size, 1),
                         .map = zeros(arena, constraints, size),
                         .proximal = zeros(arena, size, size),
                         .point = zeros(arena, size, 1)};
}

static void form_metric(StackedSide *side, Dense weight, double lambda) {
    Dense coupling = dense_product(transposed(side->map), dense_product(weight, side->map));
    if (lambda > 0) {
        place(side->proximal, 0, 0, operator_scalar(coupling.rows, lambda));
        side->proximal = dense_sum(side->proximal, -1, coupling);
    }
    side->metric = dense_sum(coupling, 1, side->proximal);
}

static void find_optimum(Stacked *stacked) {
    Arena *arena = stacked->c.arena;
    StackedSide *sides[] = {&stacked->x, &stacked->z};
    int64_t firsts[] = {0, stacked->x.point.rows};
    int64_t primal = stacked->x.point.rows + stacked->z.point.rows;
    Dense system = zeros(arena, primal + stacked->c.rows, primal + stacked->c.rows);
    Dense right = zeros(arena, system.rows, 1);
    for (int i = 0; i < 2; i++) {
        place_dense(system, firsts[i], firsts[i], sides[i]->hessian);
        place_dense(system, primal, firsts[i], sides[i]->map);
        place_dense(system, firsts[i], primal,
                    dense_product(transposed(sides[i]->map), stacked->weight));
        place_dense(right, firsts[i], 0, scaled(-1, sides[i]->linear));
    }
    place_dense(right, primal, 0, stacked->c);
    double *solution = solve(system, right).at;
    for (int i = 0; i < 2; i++)
        sides[i]->optimum = (Dense){sides[i]->point.rows, 1, solution + firsts[i], arena};
    stacked->optimal_v = (Dense){stacked->c.rows, 1, solution + primal, arena};
}

Stacked stacked_create(GeneralProblem *problem) {
    Arena *arena = &problem->arena;
    int64_t count = problem->constraints;
    Stacked stacked = {.scheme = &problem->scheme,
                       .x = empty_side(arena, problem->x_size, count),
                       .z = empty_side(arena, problem->h.size, count),
                       .weight = zeros(arena, count, count),
                       .c = zeros(arena, count, 1),
                       .v = zeros(arena, count, 1)};
    for (int rank = 0; rank < problem->ranks; rank++) {
        const ProblemBlock *block = &problem->blocks[rank];
        int64_t row = block->first_constraint;
        int64_t column = block->first_x;
        place(stacked.x.hessian, column, column, block->g.hessian);
        place(stacked.x.linear, column, 0, operator_dense(block->g.size, 1, block->g.linear));
        place(stacked.x.proximal, column, column, block->x_proximal);
        place(stacked.x.map, row, column, block->a);
        place(stacked.z.map, row, 0, block->b);
        place(stacked.weight, row, row, block->weight);
        if (block->c)
            place(stacked.c, row, 0, operator_dense(block->constraints, 1, block->c));
    }
    place(stacked.z.hessian, 0, 0, problem->h.hessian);
    place(stacked.z.linear, 0, 0, operator_dense(problem->h.size, 1, problem->h.linear));
    place(stacked.z.proximal, 0, 0, problem->scheme.z_proximal);
    stacked.weight = scaled(problem->scheme.rho, stacked.weight);
    form_metric(&stacked.x, stacked.weight, problem->scheme.lambda_x);
    form_metric(&stacked.z, stacked.weight, problem->scheme.lambda_z);
    find_optimum(&stacked);
    return stacked;
}

double stacked_value(const StackedSide *side, Dense point) {
    return dense_form(point, side->hessian, point) / 2 +
           dense_product(transposed(side->linear), point).at[0];
}

Dense stacked_residual(const Stacked *stacked, Dense x, Dense z) {
    Dense images = dense_sum(dense_product(stacked->x.map, x), 1, dense_product(stacked->z.map, z));
    return dense_sum(images, -1, stacked->c);
}

// Each step minimises  f(u) + |C u + rest|^2_(rho L) / 2 + |u - previous|^2_M / 2.
static Dense x_rest(const Stacked *stacked) {
    Dense image = dense_product(stacked->z.map, stacked->z.previous);
    return dense_sum(dense_sum(image, -1, stacked->c), 1, stacked->v);
}

// Relaxation puts  relaxation A x+ - (1 - relaxation) (B z - c)  in the place of A x+.
static Dense z_rest(const Stacked *stacked) {
    Dense residual = stacked_residual(stacked, stacked->x.point, stacked->z.previous);
    Dense rest = dense_sum(stacked->v, stacked->scheme->relaxation, residual);
    return dense_sum(rest, -1, dense_product(stacked->z.map, stacked->z.previous));
}

static void solve_side(StackedSide *side, Dense weight, Dense rest) {
    Dense weighted = dense_product(transposed(side->map), dense_product(weight, rest));
    Dense right = dense_sum(dense_product(side->proximal, side->previous), -1, weighted);
    side->exact =
        solve(dense_sum(side->hessian, 1, side->metric), dense_sum(right, -1, side->linear));
    side->point = scaled(1, side->exact);
}

static double step_objective(const StackedSide *side, Dense weight, Dense rest, Dense point) {
    Dense coupled = dense_sum(dense_product(side->map, point), 1, rest);
    Dense move = dense_sum(point, -1, side->previous);
    return stacked_value(side, point) + dense_form(coupled, weight, coupled) / 2 +
           dense_form(move, side->proximal, move) / 2;
}

static void measure_side(StackedSide *side, Dense weight, Dense rest) {
    side->eps = step_objective(side, weight, rest, side->point) -
                step_objective(side, weight, rest, side->exact);
}

void stacked_solve_x(Stacked *stacked) {
    stacked->x.previous = stacked->x.point;
    stacked->z.previous = stacked->z.point;
    solve_side(&stacked->x, stacked->weight, x_rest(stacked));
}

void stacked_solve_z(Stacked *stacked) {
    measure_side(&stacked->x, stacked->weight, x_rest(stacked));
    solve_side(&stacked->z, stacked->weight, z_rest(stacked));
}

void stacked_finish(Stacked *stacked) {
    Dense rest = z_rest(stacked);
    measure_side(&stacked->z, stacked->weight, rest);
    Dense residual = dense_sum(dense_product(stacked->z.map, stacked->z.point), 1,
                               dense_sum(rest, -1, stacked->v));
    stacked->v = dense_sum(stacked->v, stacked->scheme->dual_step, residual);
}
