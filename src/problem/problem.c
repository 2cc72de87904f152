#include "problem/problem.h"

#include "base/vector.h"

vadmm_status problem_select_columns(const Problem *whole, const int64_t *columns, int64_t count,
                                    Arena *arena, Design *design, Design *given, Error *error) {
    TRY(design_select_columns(&whole->design, columns, count, arena, design, error));
    *given = *design;
    if (whole->given.centre == whole->design.centre)
        return VADMM_OK;
    return design_select_columns(&whole->given, columns, count, arena, given, error);
}

void problem_measure(Problem *problem, const TeamTerms *others, int count) {
    const Matrix *matrix = &problem->design.matrix;
    int64_t most[] = {matrix_is_sparse(matrix) ? 0 : matrix->columns,
                      design_sum_depth(&problem->design)};
    for (int64_t i = 0; matrix_is_sparse(matrix) && i < matrix->rows; i++)
        most[0] = max_count(most[0], matrix->row_start[i + 1] - matrix->row_start[i]);
    ShapeTerms shape = shape_terms(&problem->design);
    TeamTerms terms[3 + MOST_OTHER_TERMS] = {
        {TEAM_SUM, shape.sums, 2}, {TEAM_MAX, shape.largest, 3}, {TEAM_MAX_COUNTS, most, 2}};
    for (int k = 0; k < count; k++)
        terms[3 + k] = others[k];
    team_reduce(problem->team, terms, 3 + count);
    problem->shape = shape_from_totals(problem->team, &problem->design, &shape);
    problem->longest_row = most[0];
    problem->sum_depth = most[1];
}

vadmm_status problem_restrict(const Problem *whole, int64_t *columns, int64_t count, Arena *arena,
                              Problem *part, Error *error) {
    *part = *whole;
    part->quadratic = NULL;
    columns[count] = whole->design.size - 1;
    if (problem_select_columns(whole, columns, count, arena, &part->design, &part->given, error) ==
        VADMM_OK)
        penalty_restrict(&whole->penalty, columns, count + 1, arena, &part->penalty, error);
    TRY(team_check(whole->team, error));
    problem_measure(part, NULL, 0);
    return VADMM_OK;
}

vadmm_status problem_restrict_like(const Problem *whole, const Problem *other,
                                   const int64_t *coordinates, Arena *arena, Problem *part,
                                   Error *error) {
    *part = *whole;
    part->quadratic = NULL;
    part->design = other->design;
    part->given = other->given;
    part->shape = other->shape;
    part->longest_row = other->longest_row;
    part->sum_depth = other->sum_depth;
    penalty_restrict(&whole->penalty, coordinates, other->design.size, arena, &part->penalty,
                     error);
    return team_check(whole->team, error);
}

double problem_slope_range(const Problem *problem) {
    DualBox box = problem->loss.type->box(&problem->loss, 1);
    return box.upper - box.lower;
}

LossRows problem_block(const Problem *problem, int64_t first, int64_t most, const double *position,
                       double clip, double *scratch) {
    static const double zeros[DESIGN_BLOCK_LIMIT];
    LossRows rows = {min_count(most, problem_rows(problem) - first), position + first,
                     loss_is_of_residual(problem->loss.type) ? zeros : problem->target + first,
                     .weight = problem->weight + first};
    if (isinf(clip))
        return rows;
    for (int64_t i = 0; i < rows.count; i++)
        scratch[i] = clamp(rows.eta[i], -clip, clip);
    rows.eta = scratch;
    return rows;
}

// What the centring of the target and the columns adds to the intercept.
static DoubleDouble centring_offset(const Problem *problem, const double *z) {
    const Design *given = &problem->given;
    DoubleDouble offset = dd_of(problem->target_shift);
    for (int64_t j = 0; j < given->matrix.columns; j++)
        if (z[j] != 0)
            offset = dd_add(offset, two_product(-given->centre[j], z[j] * given->scale[j]));
    return offset;
}

double problem_intercept(const Problem *problem, const double *z) {
    int64_t last = problem->design.size - 1;
    if (problem->design.scale[last] == 0)
        return 0;
    return dd_add_double(centring_offset(problem, z), z[last]).high;
}

DoubleDouble problem_saved_intercept(const Problem *problem, const double *z) {
    if (problem->design.scale[problem->design.size - 1] == 0)
        return dd_of(0);
    return dd_add_product(dd_of(problem_intercept(problem, z)), centring_offset(problem, z),
                          dd_of(-1));
}

void problem_round_intercept(const Problem *problem, double *z) {
    z[problem->design.size - 1] = problem_saved_intercept(problem, z).high;
}
