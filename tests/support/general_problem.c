#include "support/general_problem.h"

#include <lapacke.h>

#include "base/random.h"
#include "base/vector.h"
#include "support/harness.h"

double problem_uniform(GeneralProblem *problem, double least, double most) {
    return least + (most - least) * random_uniform(problem->seed, 1000003, problem->draws++);
}

static int64_t pick(GeneralProblem *problem, int64_t count) {
    return (int64_t)problem_uniform(problem, 0, (double)count);
}

static double *random_values(GeneralProblem *problem, int64_t count, double least, double most) {
    double *values = ARENA_NEW(&problem->arena, double, count);
    for (int64_t i = 0; i < count; i++)
        values[i] = problem_uniform(problem, least, most);
    return values;
}

// Its eigenvalues lie between 0.25 and 6, and its `scale` is not 1.
static Operator random_definite(GeneralProblem *problem, int64_t size) {
    Operator op = {(OperatorKind)pick(problem, 3), size, size, problem_uniform(problem, 0.5, 1.5),
                   random_values(problem, size, 0.5, 2)};
    if (op.kind != OPERATOR_DENSE)
        return op;
    double *factor = random_values(problem, size * size, -0.4, 0.4);
    double *values = ARENA_NEW(&problem->arena, double, size *size);
    for (int64_t i = 0; i < size; i++)
        for (int64_t j = 0; j < size; j++)
            values[i * size + j] =
                vector_dot(size, factor + i * size, factor + j * size) + (i == j ? 0.5 : 0);
    op.values = values;
    return op;
}

static Operator random_map(GeneralProblem *problem, int64_t rows, int64_t columns) {
    OperatorKind kind = rows == columns ? (OperatorKind)pick(problem, 3) : OPERATOR_DENSE;
    double scale = problem_uniform(problem, 0.5, 1) * (pick(problem, 2) ? 1 : -1);
    double *values = random_values(problem, rows * columns, kind == OPERATOR_DENSE ? -0.3 : 0.5, 1);
    // A heavy diagonal keeps the rows independent, and so the multiplier moderate.
    for (int64_t i = 0; kind == OPERATOR_DENSE && i < min_count(rows, columns); i++)
        values[i * (columns + 1)] += 1.5;
    return (Operator){kind, rows, columns, scale, values};
}

static QuadraticTerm random_quadratic(GeneralProblem *problem, int64_t size) {
    Operator hessian = random_definite(problem, size);
    return (QuadraticTerm){size, hessian, random_values(problem, size, -2, 2), 0};
}

static void add_block(GeneralProblem *problem, SchemeFamily family, ProblemBlock *block) {
    int64_t constraints = pick(problem, 2) ? problem->h.size : 1 + pick(problem, MOST_BLOCK_SIZE);
    int64_t size =
        constraints + pick(problem, 2) * pick(problem, 1 + MOST_BLOCK_SIZE - constraints);
    block->constraints = constraints;
    block->g = random_quadratic(problem, size);
    block->a = random_map(problem, constraints, size);
    block->b = random_map(problem, constraints, problem->h.size);
    block->c = pick(problem, 4) ? random_values(problem, constraints, -1, 1) : NULL;
    block->weight = family == FAMILY_CLASSICAL ? operator_scalar(constraints, 1)
                                               : random_definite(problem, constraints);
    if (family == FAMILY_PROXIMAL)
        block->x_proximal = random_definite(problem, size);
    problem->x_size += size;
    problem->constraints += constraints;
}

// An upper bound on |C'LC|: the trace.
static double coupling_trace(const Operator *map, const Operator *weight) {
    double trace = 0;
    for (int64_t j = 0; j < map->columns; j++)
        for (int64_t i = 0; i < map->rows; i++)
            for (int64_t k = 0; k < map->rows; k++)
                trace += operator_entry(map, i, j) * operator_entry(weight, i, k) *
                         operator_entry(map, k, j);
    return trace;
}

static void linearise(GeneralProblem *problem) {
    AdmmScheme *scheme = &problem->scheme;
    scheme->lambda_z = 0.1;
    for (int rank = 0; rank < problem->ranks; rank++) {
        const ProblemBlock *block = &problem->blocks[rank];
        scheme->lambda_x =
            fmax(scheme->lambda_x, 0.1 + scheme->rho * coupling_trace(&block->a, &block->weight));
        scheme->lambda_z += scheme->rho * coupling_trace(&block->b, &block->weight);
    }
}

GeneralProblem general_problem(uint64_t seed, int ranks, SchemeFamily family, bool concave) {
    GeneralProblem problem = {.seed = seed, .ranks = ranks};
    assert_true(ranks <= MOST_BLOCKS);
    problem.h = random_quadratic(&problem, 1 + pick(&problem, MOST_BLOCK_SIZE));
    if (concave) {
        problem.h.weak_convexity = 0.05;
        problem.h.hessian = operator_scalar(problem.h.size, -0.05);
    }
    problem.scheme = admm_classical(0, problem_uniform(&problem, 0.3, 2));
    int64_t certain = pick(&problem, ranks);
    for (int rank = 0; rank < ranks; rank++) {
        ProblemBlock *block = &problem.blocks[rank];
        block->first_x = problem.x_size;
        block->first_constraint = problem.constraints;
        if (rank == certain || pick(&problem, 4))
            add_block(&problem, family, block);
    }
    if (family == FAMILY_PROXIMAL)
        problem.scheme.z_proximal = random_definite(&problem, problem.h.size);
    if (family == FAMILY_LINEARISED)
        linearise(&problem);
    return problem;
}

AdmmProblem problem_of_rank(const GeneralProblem *problem, int rank) {
    const ProblemBlock *block = &problem->blocks[rank];
    return (AdmmProblem){.x_size = block->g.size,
                         .z_size = problem->h.size,
                         .constraints = block->constraints,
                         .a = block->a,
                         .b = block->b,
                         .c = block->c};
}

AdmmScheme scheme_of_rank(const GeneralProblem *problem, int rank) {
    AdmmScheme scheme = problem->scheme;
    scheme.weight = problem->blocks[rank].weight;
    scheme.x_proximal = problem->blocks[rank].x_proximal;
    return scheme;
}

double quadratic_value(const QuadraticTerm *quadratic, const double *point) {
    return operator_form(&quadratic->hessian, point, point) / 2 +
           vector_dot(quadratic->size, quadratic->linear, point);
}

void quadratic_solve(const QuadraticTerm *quadratic, const Subproblem *subproblem,
                     double *solution) {
    int size = (int)quadratic->size;
    double matrix[MOST_BLOCK_SIZE * MOST_BLOCK_SIZE] = {0};
    int pivots[MOST_BLOCK_SIZE];
    operator_add_to(&quadratic->hessian, size, OPERATOR_DENSE, matrix);
    operator_add_to(&subproblem->metric, size, OPERATOR_DENSE, matrix);
    operator_apply(&subproblem->metric, subproblem->anchor, solution);
    vector_add(size, -1, subproblem->slope, solution);
    vector_add(size, -1, quadratic->linear, solution);
    assert_int_equal(LAPACKE_dgesv(LAPACK_COL_MAJOR, size, 1, matrix, size, pivots, solution, size),
                     0);
}
