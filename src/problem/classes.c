#include "problem/classes.h"

#include "base/vector.h"

// Keeps the list rising and without repeats. Once it is over the limit, nothing more is added.
static void insert(double label, double *values, int64_t *count) {
    int64_t place = class_list_place(&(ClassList){*count, values}, label);
    if (*count > MOST_CLASSES || (place < *count && values[place] == label))
        return;
    vector_copy(*count - place, values + place, values + place + 1);
    values[place] = label + 0.0; // without the sign of a zero
    ++*count;
}

// In each turn, the lowest rank that knows of a further class sends its list.
static void unite(Team *team, double *own, int64_t own_count, double *all, int64_t *count) {
    double *sent = own + MOST_CLASSES + 1;
    while (*count <= MOST_CLASSES) {
        bool news = false;
        for (int64_t k = 0; k < own_count; k++)
            news |= class_list_find(&(ClassList){*count, all}, own[k]) < 0;
        int64_t from_end = news ? team->size - team->rank : 0;
        team_max_counts(team, &from_end, 1);
        if (from_end == 0)
            return;
        sent[0] = (double)own_count;
        vector_copy(own_count, own, sent + 1);
        team_broadcast(team, sent, (MOST_CLASSES + 2) * (int64_t)sizeof *sent,
                       team->size - (int)from_end);
        for (int64_t k = 0; k < (int64_t)sent[0]; k++)
            insert(sent[k + 1], all, count);
    }
}

vadmm_status classes_encode(Problem *problem, const double *labels, double *target, Arena *arena,
                            Error *error) {
    double *all = ARENA_NEW(arena, double, MOST_CLASSES + 1);
    double *own = ARENA_NEW(arena, double, 2 * MOST_CLASSES + 3);
    TRY(team_check_memory(problem->team, arena, error));
    int64_t own_count = 0;
    int64_t count = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        if (problem->weight[i] > 0)
            insert(labels[i], own, &own_count);
    unite(problem->team, own, own_count, all, &count);
    if (count < 2 || count > MOST_CLASSES)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the target has %s, and the multinomial loss takes 2 to %d; check --target and "
                    "--loss",
                    count < 2 ? "only one class" : "too many classes", MOST_CLASSES);
    problem->many = (ClassList){count, all};
    for (int64_t i = 0; i < problem_rows(problem); i++)
        target[i] = (double)max_count(class_list_find(&problem->many, labels[i]), 0);
    return VADMM_OK;
}
