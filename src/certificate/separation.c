#include "certificate/separation.h"

#include "base/vector.h"
#include "linalg/cone.h"

// Every direction is tried alone. Combinations are searched among this many of the others.
enum { MOST_COMBINED = 128 };

// Uses the free coefficients of at least that size.
static bool separates(const Problem *problem, const double *z, double least, double *direction,
                      double *eta) {
    const Design *given = &problem->given;
    double terms = 0;
    for (int64_t j = 0; j < given->matrix.columns; j++) {
        double bound =
            z[j] > 0 ? penalty_upper(&problem->penalty, j) : penalty_lower(&problem->penalty, j);
        direction[j] =
            penalty_is_free(&problem->penalty, j) && isinf(bound) && fabs(z[j]) >= least ? z[j] : 0;
        terms += fabs(direction[j]) * design_term_size(given, j, 2);
    }
    design_predict_precisely(given, direction, NULL, NULL, eta);
    double worst[] = {-INFINITY, -INFINITY}; // of minus the margin, in each class
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        double side = problem_falling_side(problem, i);
        double *own = &worst[side > 0];
        if (problem->weight[i] > 0)
            *own = fmax(*own, isnan(eta[i]) || side == 0 ? INFINITY : -side * eta[i]);
    }
    team_max(problem->team, worst, 2);
    double rounding = 4 * DOUBLE_DOUBLE_EPSILON * (double)given->size * terms;
    return (given->scale[given->size - 1] != 0 ? worst[0] + worst[1] : fmax(worst[0], worst[1])) <
           -rounding;
}

// Takes in ever smaller coefficients.
static void mark_enough(const Problem *problem, const double *z, double *direction, double *eta,
                        ColumnMarks *marks) {
    double least = 0;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        least = fmax(least, fabs(direction[j]));
    for (int tries = 1; !separates(problem, z, least, direction, eta); tries++)
        least = tries < 8 ? least / 2 : 0;
    for (int64_t j = 0; j < problem->design.size; j++)
        marks[j] = direction[j] != 0 ? MARK_SEPARATES : 0;
}

vadmm_status separation_is_complete(const Problem *problem, const double *z, ColumnMarks *marks,
                                    bool *complete, Error *error) {
    *complete = false;
    bool any_free = false;
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        any_free |= z[j] != 0 && penalty_is_free(&problem->penalty, j);
    if (!any_free)
        return VADMM_OK;
    Arena arena = {0};
    double *direction = ARENA_NEW(&arena, double, problem->design.size);
    double *eta = ARENA_NEW(&arena, double, problem_rows(problem));
    vadmm_status status = team_check_memory(problem->team, &arena, error);
    *complete = status == VADMM_OK && separates(problem, z, 0, direction, eta);
    if (*complete)
        mark_enough(problem, z, direction, eta, marks);
    arena_free(&arena);
    return status;
}

vadmm_status separation_open(Separation *separation, const FreeSystem *system,
                             int64_t most_directions, Arena *arena, Error *error) {
    const Problem *problem = system->problem;
    *separation = (Separation){.system = system};
    if (!problem_can_diverge(problem))
        return VADMM_OK;
    separation->rows = ARENA_NEW(arena, int64_t, problem_rows(problem));
    for (int64_t i = 0; separation->rows && i < problem_rows(problem); i++)
        if (problem->weight[i] > 0 && system->dual[i] == 0 && problem_falling_side(problem, i) != 0)
            separation->rows[separation->count++] = i;
    separation->length = separation->count + 2 * system->design.size;
    separation->room = min_count(most_directions, MOST_COMBINED) + 1;
    separation->directions = ARENA_NEW(arena, double, separation->room * system->design.size);
    separation->margins = ARENA_NEW(arena, double, separation->room * separation->length);
    separation->settled = ARENA_NEW(arena, bool, separation->length);
    separation->scratch =
        ARENA_NEW(arena, double, cone_scratch_size(separation->room, separation->length));
    return team_check_memory(problem->team, arena, error);
}

// A coefficient must not move towards a bound, and must not move under a weak penalty.
static void write_margins(const Separation *separation, const double *direction,
                          const double *image, double *margin) {
    const FreeSystem *system = separation->system;
    const Problem *problem = system->problem;
    for (int64_t k = 0; k < separation->count; k++)
        *margin++ = problem_falling_side(problem, separation->rows[k]) * image[separation->rows[k]];
    for (int64_t k = 0; k < system->design.size; k++) {
        int64_t j = system->coordinates[k];
        bool fixed = !penalty_is_free(&problem->penalty, j);
        double value = fabs(direction[k]) > 1e-18 ? direction[k] : 0;
        *margin++ = fixed || isfinite(penalty_lower(&problem->penalty, j)) ? value : 0;
        *margin++ = fixed || isfinite(penalty_upper(&problem->penalty, j)) ? -value : 0;
    }
}

void separation_add(Separation *separation, const double *direction, const double *image) {
    if (separation->room == 0)
        return;
    const FreeSystem *system = separation->system;
    double *margin = separation->margins + separation->stored * separation->length;
    write_margins(separation, direction, image, margin);
    int64_t counts[3] = {0}; // below zero, above it, and rows of the data that are either
    for (int64_t k = 0; k < separation->length; k++) {
        if (separation->settled[k])
            continue;
        counts[0] += margin[k] < 0;
        counts[1] += margin[k] > 0;
        counts[2] += margin[k] != 0 && k < separation->count;
    }
    team_sum_counts(system->problem->team, counts, 3);
    if (counts[2] > 0 && (counts[0] == 0 || counts[1] == 0)) {
        free_system_mark(system, direction, MARK_SEPARATES);
        for (int64_t k = 0; k < separation->count; k++)
            separation->settled[k] |= margin[k] != 0;
    } else if (counts[0] + counts[1] > 0 && separation->stored < separation->room - 1) {
        vector_copy(system->design.size, direction,
                    separation->directions + separation->stored++ * system->design.size);
    }
}

// A row that one direction separates can be left out: a multiple of that direction outweighs any
// other.
void separation_finish(Separation *separation) {
    const FreeSystem *system = separation->system;
    int64_t size = system->design.size;
    Cone cone = {.dimension = separation->stored,
                 .length = separation->length,
                 .counted = separation->count,
                 .values = separation->margins,
                 .skipped = separation->settled,
                 .scratch = separation->scratch};
    double weights[MOST_COMBINED];
    for (int64_t found = 0;
         found < cone.dimension && cone_find_direction(system->problem->team, &cone, weights);
         found++) {
        double *combination = separation->directions + separation->stored * size;
        vector_fill(size, 0, combination);
        for (int64_t k = 0; k < separation->stored; k++)
            vector_add(size, weights[k], separation->directions + k * size, combination);
        free_system_mark(system, combination, MARK_SEPARATES);
    }
}
