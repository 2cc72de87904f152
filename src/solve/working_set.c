#include "solve/working_set.h"

#include "base/order.h"
#include "base/vector.h"

// Some columns that nearly want to enter are taken along, which often saves a round: a quarter more
// than those that must, and this many besides, down to this score.
enum { NEAR_COLUMNS = 100 };
static const double NEAR_SCORE = 0.4;

void working_set_allocate(WorkingSet *set, const Problem *problem, Arena *arena) {
    set->member = ARENA_NEW(arena, bool, problem->design.size);
    set->score = ARENA_NEW(arena, double, problem->design.size);
    set->candidates = ARENA_NEW(arena, double, problem->design.size);
}

void working_set_review(WorkingSet *set, const Problem *problem, const double *z,
                        const double *gradient) {
    for (int64_t j = 0; j < problem->design.size; j++)
        set->score[j] = -gradient[j];
    penalty_scores(&problem->penalty, z, set->score, set->score);
    set->support = set->violators = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++) {
        set->support += z[j] != 0;
        set->violators += !set->member[j] && set->score[j] > 1 && problem->design.scale[j] != 0;
    }
}

static double entry_score(const WorkingSet *set, const Problem *problem, int64_t most) {
    int64_t room = min_count(most, set->violators + set->violators / 4 + NEAR_COLUMNS);
    int64_t count = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        if (!set->member[j] && set->score[j] >= NEAR_SCORE)
            set->candidates[count++] = set->score[j];
    return count <= room ? NEAR_SCORE : order_kth_largest(count, set->candidates, room);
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

void working_set_renew(WorkingSet *set, const Problem *problem, const double *z,
                       const WorkingSetPlan *plan) {
    int64_t columns = problem->design.matrix.columns;
    for (int64_t j = 0; j < columns; j++)
        set->member[j] = z[j] != 0 || (!plan->shrinks && set->member[j]);
    double entry = entry_score(set, problem, plan->room);
    for (int64_t j = 0; j < columns; j++)
        set->member[j] |= set->score[j] >= entry && problem->design.scale[j] != 0;
    if (problem->penalty.group)
        complete_groups(set, problem);
}

int64_t working_set_count(const WorkingSet *set, const Problem *problem) {
    int64_t count = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        count += set->member[j];
    return count;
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
