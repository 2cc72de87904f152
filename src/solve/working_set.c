#include "solve/working_set.h"

#include <stdlib.h>

#include "base/vector.h"

enum { FEW_COLUMNS = 256, MANY_COLUMNS = 1024, LEAST_NEWCOMERS = 100 };

// Some columns that nearly want to enter are taken along, down to this score,
// which often saves a round.
static const double NEAR_SCORE = 0.4;

bool working_sets_pay(const Problem *problem) {
    const Matrix *matrix = &problem->design.matrix;
    bool all_free = problem->penalty.lambda == 0 || problem->penalty.type == &NO_PENALTY;
    if (matrix->columns <= FEW_COLUMNS || problem->quadratic || all_free)
        return false;
    return matrix_is_sparse(matrix) || matrix->columns > MANY_COLUMNS ||
           4 * (double)matrix->columns > problem->total_rows;
}

void working_set_allocate(WorkingSet *set, const Problem *problem, Arena *arena) {
    set->member = ARENA_NEW(arena, bool, problem->design.size);
    set->score = ARENA_NEW(arena, double, problem->design.size);
    set->candidates = ARENA_NEW(arena, double, problem->design.size);
}

void working_set_review(WorkingSet *set, const Problem *problem, const double *z,
                        const double *gradient) {
    for (int64_t j = 0; j < problem->design.size; j++)
        set->candidates[j] = -gradient[j];
    penalty_scores(&problem->penalty, z, set->candidates, set->score);
    set->support = set->violators = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++) {
        set->support += z[j] != 0;
        set->violators += !set->member[j] && set->score[j] > 1 && problem->design.scale[j] != 0;
    }
}

static int by_falling_value(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a < b) - (a > b);
}

// A sparse column costs little, so sparse sets may grow in larger steps.
int64_t working_set_room(const WorkingSet *set, const Problem *problem) {
    if (penalty_is_ridge(&problem->penalty))
        return problem->design.size; // it ends up with every column that is pulled at all
    bool sparse = matrix_is_sparse(&problem->design.matrix);
    double room = sparse ? fmin(problem->total_rows / 20, 1e5) : fmin(problem->total_rows / 3, 400);
    return max_count(max_count((int64_t)room, LEAST_NEWCOMERS), set->support);
}

static double entry_score(const WorkingSet *set, const Problem *problem) {
    int64_t room = min_count(working_set_room(set, problem),
                             set->violators + set->violators / 4 + LEAST_NEWCOMERS);
    int64_t count = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        if (!set->member[j] && set->score[j] >= NEAR_SCORE)
            set->candidates[count++] = set->score[j];
    if (count <= room)
        return NEAR_SCORE;
    qsort(set->candidates, (size_t)count, sizeof(double), by_falling_value);
    return set->candidates[room - 1];
}

static void complete_groups(WorkingSet *set, const Problem *problem) {
    const int64_t *group = problem->penalty.group;
    double *has_member = set->candidates;
    int64_t columns = problem->design.matrix.columns;
    vector_fill(columns, 0, has_member);
    for (int64_t j = 0; j < columns; j++)
        has_member[group[j]] += set->member[j] && !penalty_is_free(&problem->penalty, j);
    for (int64_t j = 0; j < columns; j++)
        set->member[j] |= has_member[group[j]] > 0;
}

void working_set_renew(WorkingSet *set, const Problem *problem, const double *z, bool keep) {
    int64_t columns = problem->design.matrix.columns;
    for (int64_t j = 0; j < columns; j++)
        set->member[j] = z[j] != 0 || (keep && set->member[j]);
    double entry = entry_score(set, problem);
    for (int64_t j = 0; j < columns; j++)
        set->member[j] |= set->score[j] >= entry && problem->design.scale[j] != 0;
    if (problem->penalty.group)
        complete_groups(set, problem);
}

int64_t working_set_list(const WorkingSet *set, const Problem *problem, int64_t *columns) {
    int64_t count = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        if (set->member[j])
            columns[count++] = j;
    return count;
}

int64_t working_set_of_support(WorkingSet *set, const Problem *problem, const double *z,
                               int64_t *columns) {
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        set->member[j] = z[j] != 0;
    if (problem->penalty.group)
        complete_groups(set, problem);
    return working_set_list(set, problem, columns);
}
