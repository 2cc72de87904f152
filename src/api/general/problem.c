// Builds a general problem and checks it.
#include <stdlib.h>

#include "api/general/general.h"
#include "base/vector.h"

static const char *const MATRIX_NAMES[MATRIX_COUNT] = {"A", "B", "L", "Mx", "Mz"};

static int64_t vector_size(const vadmm_problem *problem, vadmm_vector_name name) {
    return name == VADMM_X   ? problem->x_size
           : name == VADMM_Z ? problem->z_size
                             : problem->constraints;
}

static vadmm_status check_sizes(Team *team, const vadmm_problem *sizes, Error *error) {
    int64_t most = max_count(max_count(sizes->x_size, sizes->z_size), sizes->constraints);
    int64_t shared[] = {max_count(sizes->z_size, 0), -max_count(sizes->z_size, 0), sizes->x_size};
    team_max_counts(team, shared, 3);
    if (sizes->x_size < 0 || sizes->constraints < 0 || sizes->z_size < 1 || most > INT32_MAX)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "z_size must be from 1, and x_size and constraints from 0, to %d", INT32_MAX);
    if ((sizes->x_size == 0) != (sizes->constraints == 0) || shared[2] == 0)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "a block needs both an x and constraints, and some rank needs a block");
    if (shared[0] != -shared[1])
        return FAIL(error, VADMM_ERROR_USAGE, "z_size must be the same on every rank");
    return VADMM_OK;
}

static vadmm_status allocate(const vadmm_problem *sizes, vadmm_problem **result, Error *error) {
    vadmm_problem *problem = *result = malloc(sizeof *problem);
    if (!problem)
        return FAIL(error, VADMM_ERROR_MEMORY, "out of memory");
    *problem = *sizes;
    int64_t rows = problem->constraints;
    problem->matrices[VADMM_A] = (Operator){OPERATOR_SCALAR, rows, problem->x_size, 1, NULL};
    problem->matrices[VADMM_B] = (Operator){OPERATOR_SCALAR, rows, problem->z_size, -1, NULL};
    problem->matrices[VADMM_L] = operator_scalar(rows, 1);
    problem->matrices[VADMM_MX] = operator_scalar(problem->x_size, 0);
    problem->matrices[VADMM_MZ] = operator_scalar(problem->z_size, 0);
    for (int name = 0; name < VECTOR_COUNT; name++)
        problem->vectors[name] =
            ARENA_NEW(&problem->arena, double, vector_size(problem, (vadmm_vector_name)name));
    problem->g.point = ARENA_NEW(&problem->arena, double, problem->x_size);
    problem->h.point = ARENA_NEW(&problem->arena, double, problem->z_size);
    return arena_status(&problem->arena, error);
}

vadmm_status vadmm_problem_create(vadmm_context *context, int64_t x_size, int64_t z_size,
                                  int64_t constraints, vadmm_problem **problem) {
    Error *error = context_begin(context);
    vadmm_problem sizes = {
        .context = context, .x_size = x_size, .z_size = z_size, .constraints = constraints};
    *problem = NULL;
    if (check_sizes(&context->team, &sizes, error) == VADMM_OK)
        allocate(&sizes, problem, error);
    if (team_agree(&context->team, error) != VADMM_OK) {
        vadmm_problem_destroy(*problem);
        *problem = NULL;
    }
    return error->status;
}

void vadmm_problem_destroy(vadmm_problem *problem) {
    if (!problem)
        return;
    for (int name = 0; name < MATRIX_COUNT; name++)
        free(problem->copies[name]);
    arena_free(&problem->arena);
    free(problem);
}

void vadmm_problem_set_functions(vadmm_problem *problem, const vadmm_function *g,
                                 const vadmm_function *h) {
    problem->g.function = g ? *g : (vadmm_function){0};
    problem->h.function = h ? *h : (vadmm_function){0};
}

static bool is_symmetric(const Operator *op) {
    for (int64_t i = 0; op->kind == OPERATOR_DENSE && i < op->rows; i++) {
        for (int64_t j = 0; j < i; j++) {
            double scale = sqrt(fabs(operator_entry(op, i, i) * operator_entry(op, j, j)));
            if (fabs(operator_entry(op, i, j) - operator_entry(op, j, i)) > 1e-12 * scale)
                return false;
        }
    }
    return true;
}

static vadmm_status check_matrix(const Operator *op, vadmm_matrix_name name, int64_t count,
                                 Error *error) {
    if (count > 0 && !op->values)
        return FAIL(error, VADMM_ERROR_USAGE, "%s has no values", MATRIX_NAMES[name]);
    if (!isfinite(op->scale) || !vector_is_finite(count, op->values))
        return FAIL(error, VADMM_ERROR_INPUT, "%s holds a value that is not finite",
                    MATRIX_NAMES[name]);
    if (count > 0 && op->scale == 0)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "%s has a scale of 0; set it to 1 to use the values as they are",
                    MATRIX_NAMES[name]);
    if (name >= VADMM_L && !is_symmetric(op))
        return FAIL(error, VADMM_ERROR_INPUT, "%s is not symmetric; give both of its triangles",
                    MATRIX_NAMES[name]);
    return VADMM_OK;
}

vadmm_status vadmm_problem_set_matrix(vadmm_problem *problem, vadmm_matrix_name name,
                                      vadmm_matrix matrix) {
    Error *error = context_begin(problem->context);
    if ((unsigned)name >= MATRIX_COUNT || (unsigned)matrix.kind > VADMM_DENSE)
        return FAIL(error, VADMM_ERROR_USAGE, "there is no such matrix, or no such kind of matrix");
    Operator op = {(OperatorKind)matrix.kind, problem->matrices[name].rows,
                   problem->matrices[name].columns, matrix.scale, matrix.values};
    int64_t count = op.kind == OPERATOR_DENSE      ? op.rows * op.columns
                    : op.kind == OPERATOR_DIAGONAL ? min_count(op.rows, op.columns)
                                                   : 0;
    TRY(check_matrix(&op, name, count, error));
    double *copy = calloc((size_t)count + 1, sizeof *copy);
    if (!copy)
        return FAIL(error, VADMM_ERROR_MEMORY, "out of memory for %s", MATRIX_NAMES[name]);
    vector_copy(count, matrix.values, copy);
    free(problem->copies[name]);
    op.values = problem->copies[name] = copy;
    problem->matrices[name] = op;
    return VADMM_OK;
}

vadmm_status vadmm_problem_set_vector(vadmm_problem *problem, vadmm_vector_name name,
                                      const double *values) {
    Error *error = context_begin(problem->context);
    if ((unsigned)name >= VECTOR_COUNT)
        return FAIL(error, VADMM_ERROR_USAGE, "there is no such vector");
    int64_t size = vector_size(problem, name);
    if (size > 0 && (!values || !vector_is_finite(size, values)))
        return FAIL(error, VADMM_ERROR_INPUT, "%c needs %lld finite values", "xzyc"[name],
                    (long long)size);
    vector_copy(size, values, problem->vectors[name]);
    return VADMM_OK;
}

static void check_function(const Callbacks *callbacks, const char *name, int rank, Error *error) {
    const vadmm_function *function = &callbacks->function;
    if (!function->value || !function->step || !(function->weak_convexity >= 0))
        error_record(error, VADMM_ERROR_USAGE,
                     "%s on rank %d needs a value, a step and a weak convexity of at least 0; pass "
                     "them to vadmm_problem_set_functions",
                     name, rank);
}

vadmm_status problem_check(vadmm_problem *problem, Error *error) {
    Team *team = &problem->context->team;
    problem->g.failed = problem->h.failed = false;
    if (problem->x_size > 0)
        check_function(&problem->g, "g", team->rank, error);
    if (team_is_root(team))
        check_function(&problem->h, "h", team->rank, error);
    for (int name = VADMM_A; name <= VADMM_B; name++) {
        const Operator *op = &problem->matrices[name];
        if (op->rows > 0 && op->kind != OPERATOR_DENSE && op->rows != op->columns)
            error_record(error, VADMM_ERROR_USAGE,
                         "%s on rank %d is %lld by %lld, so it must be set, as VADMM_DENSE",
                         MATRIX_NAMES[name], team->rank, (long long)op->rows,
                         (long long)op->columns);
    }
    team_broadcast(team, problem->vectors[VADMM_Z], problem->z_size * (int64_t)sizeof(double),
                   TEAM_ROOT);
    return team_agree(team, error);
}
