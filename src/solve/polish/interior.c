// The polish for kinks under l1, ridge or k-support terms, where a square matrix is affordable:
// Mehrotra's (1992) predictor-corrector method.
#include "base/vector.h"
#include "problem/evaluation.h"
#include "problem/normal_system.h"
#include "solve/plan.h"
#include "solve/polish/polish.h"
#include "solve/polish/shares.h"
#include "solve/polish/terms.h"
#include <stdio.h>

enum { MOST_STEPS = 60, MOST_IDLE_STEPS = 5 };
// The sum of all products, over the objective. Coefficients that tend to zero are set to it at the
// end, which costs far more than their products.
static const double LAST_PRODUCTS = 1e-11;
static const double TO_BOUNDARY = 0.9995;

typedef struct {
    const Problem *problem;
    InteriorTerms rows, columns;
    Shares shares;
    NormalSystem system;
    PenaltyCurvature curvature;
    double *z, *direction, *sums, *ridge, *eta;
    double count, objective; // of the products; as last evaluated
    double first_gap;
    double products, miss; // their sum; and what the miss of stationarity may cost
} Interior;

static vadmm_status allocate(Interior *method, Arena *arena, Error *error) {
    const Problem *problem = method->problem;
    int64_t size = problem->design.size;
    terms_allocate(&method->rows, problem_rows(problem), arena);
    terms_allocate(&method->columns, size, arena);
    double **vectors[] = {&method->z,     &method->direction,          &method->sums,
                          &method->ridge, &method->curvature.diagonal, &method->curvature.vector};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, size + 1);
    method->curvature.block = ARENA_NEW(arena, int64_t, size);
    method->eta = ARENA_NEW(arena, double, problem_rows(problem));
    shares_allocate(&method->shares, &problem->penalty, arena);
    ProblemShape shape = problem_shape(problem);
    return normal_create(problem, &problem->design, plan_interior_solver(&shape, &problem->penalty),
                         arena, &method->system, error);
}

static CoordinatePenalty separable_part(const Penalty *penalty, int64_t j) {
    return penalty_is_coordinatewise(penalty->type) ? penalty_coordinate(penalty, j)
                                                    : (CoordinatePenalty){0};
}

// Like LAST_PRODUCTS. A cold start, whose gap is 1, took twice the steps from 0.2 that it does from
// 3 or 30. Along a path, a start near its own gap saves a fifth of the time.
static double first_products(double gap) {
    return fmax(fmin(gap * (1 + 4 * gap), 5), 0.05);
}

static void start(Interior *method, const double *z) {
    const Problem *problem = method->problem;
    int64_t size = problem->design.size;
    vector_copy(size, z, method->z);
    method->objective = evaluate_mean_loss(problem, z, method->eta, method->rows.values) +
                        penalty_value(&problem->penalty, z);
    method->count = 2 * (problem->total_rows + (double)method->shares.count);
    for (int64_t j = 0; j < size; j++)
        method->count += 2 * (separable_part(&problem->penalty, j).l1 > 0);
    double mu = first_products(method->first_gap) * method->objective / method->count;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DualBox box = problem_box(problem, i);
        double weight = problem->weight[i];
        terms_centre(&method->rows, i, weight * box.lower, weight * box.upper,
                     method->eta[i] - problem_kink(problem, i), mu);
    }
    for (int64_t j = 0; j < size; j++) {
        CoordinatePenalty own = separable_part(&problem->penalty, j);
        terms_centre(&method->columns, j, -own.l1, own.l1, z[j], mu);
        method->ridge[j] = own.l2;
        method->curvature.block[j] = -1;
    }
    shares_start(&method->shares, z, method->objective, mu);
}

// The Newton direction towards the terms' aims, and its primal and dual length. A quadratic term
// ties the two.
static void find_direction(Interior *method, double length[2]) {
    const Problem *problem = method->problem;
    int64_t size = problem->design.size;
    double *direction = method->direction;
    bool quadratic = method->shares.count > 0;
    terms_pose(&method->rows);
    terms_pose(&method->columns);
    design_correlate(&problem->design, method->rows.values, direction);
    team_sum(problem->team, direction, size);
    for (int64_t j = 0; j < size; j++) {
        direction[j] += method->columns.values[j] - method->ridge[j] * method->z[j];
        quadratic |= method->ridge[j] > 0;
    }
    shares_pose(&method->shares, direction);
    normal_solve(&method->system, 0, direction);
    design_predict(&problem->design, direction, method->rows.values);
    double inverse[] = {TO_BOUNDARY, TO_BOUNDARY};
    terms_follow(&method->rows, method->rows.values, inverse);
    terms_follow(&method->columns, direction, inverse);
    shares_follow(&method->shares, direction, inverse);
    team_max(problem->team, inverse, 2);
    for (int side = 0; side < 2; side++)
        length[side] = TO_BOUNDARY / (quadratic ? fmax(inverse[0], inverse[1]) : inverse[side]);
}

// The predictor's second-order terms mislead where it could take only a short step.
static double trust_after(const double length[2]) {
    return fmin(1, 4 * length[0] * length[1]);
}

static void measure(Interior *method) {
    const Problem *problem = method->problem;
    int64_t size = problem->design.size;
    design_correlate(&problem->design, method->rows.dual, method->sums);
    method->sums[size] = terms_linearise(&method->rows);
    team_sum(problem->team, method->sums, size + 1);
    method->products = method->sums[size] + terms_linearise(&method->columns);
    method->miss = 0;
    vector_combine(size, method->columns.stiffness, 1, method->ridge, method->curvature.diagonal);
    method->products += shares_linearise(&method->shares, method->z, method->sums,
                                         &method->curvature, &method->miss);
    for (int64_t j = 0; j < size; j++) {
        double gradient =
            method->sums[j] + method->columns.dual[j] + method->ridge[j] * method->z[j];
        method->miss +=
            fabs(gradient) * (fabs(method->z[j]) + problem->target_spread / (double)size);
    }
}

static vadmm_status take_step(Interior *method, Error *error) {
    double length[2];
    TRY(normal_factor(&method->system, method->rows.stiffness, &method->curvature, error));
    find_direction(method, length);
    double share = (team_total(method->problem->team, terms_products_after(&method->rows, length)) +
                    terms_products_after(&method->columns, length) +
                    shares_products_after(&method->shares, length[0])) /
                   method->products;
    double mu = clamp(share * share * share, 1e-6, 1) * method->products / method->count;
    terms_aim(&method->rows, mu, trust_after(length));
    terms_aim(&method->columns, mu, trust_after(length));
    shares_aim(&method->shares, mu, trust_after(length));
    find_direction(method, length);
    terms_advance(&method->rows, length);
    terms_advance(&method->columns, length);
    shares_advance(&method->shares, length[0]);
    vector_add(method->problem->design.size, length[0], method->direction, method->z);
    return VADMM_OK;
}

// A coefficient tends to zero if it is smaller, against the objective, than the distance of its t
// from the bounds is against their width.
static void read_point(const Interior *method, const Polished *point) {
    const Problem *problem = method->problem;
    for (int64_t j = 0; j < problem->design.size; j++) {
        const InteriorTerms *terms = &method->columns;
        double width = terms->above[j] + terms->below[j];
        bool vanishes =
            terms->present[j] > 0 && fabs(method->z[j]) * square(width) * method->count <
                                         fmin(terms->above[j], terms->below[j]) * method->objective;
        point->z[j] = vanishes ? 0 : method->z[j];
    }
    shares_round(&method->shares, method->objective, point->z);
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DualBox box = problem_box(problem, i);
        double dual = problem->weight[i] > 0 ? method->rows.dual[i] / problem->weight[i] : 0;
        point->dual[i] = clamp(dual, box.lower, box.upper);
    }
}

// Leaves the best point in `found`, and counts the steps there.
static vadmm_status run(Interior *method, Control *control, double goal, Polished *found,
                        bool *reached, Error *error) {
    const Problem *problem = method->problem;
    double best = INFINITY;
    for (int step = 0, idle = 0; step < MOST_STEPS && idle < MOST_IDLE_STEPS; step++) {
        measure(method);
        double merit = method->products + method->miss;
        idle = merit < 0.9 * best || best > 1e-4 * method->objective ? 0 : idle + 1;
        if (merit < best) {
            best = merit;
            read_point(method, found);
            found->settled =
                method->shares.count == 0 && method->products <= LAST_PRODUCTS * method->objective;
        }
        if (merit < 1e-3 * method->objective)
            method->objective =
                evaluate_mean_loss(problem, method->z, method->eta, method->rows.values) +
                penalty_value(&problem->penalty, method->z);
        *reached = best <= goal * method->objective;
        if (!(method->products > fmin(goal, LAST_PRODUCTS) * method->objective) ||
            control_halts(control) || polish_must_end(control, found))
            break;
        TRY(take_step(method, error));
        found->steps++;
    }
    return VADMM_OK;
}

static vadmm_status polish(Interior *method, Control *control, double goal, Polished *point,
                           bool *reached, Arena *arena, Error *error) {
    const Problem *problem = method->problem;
    Polished found = {arena_copy(arena, point->z, problem->design.size, sizeof(double)),
                      arena_copy(arena, point->dual, problem_rows(problem), sizeof(double)),
                      .steps = point->steps};
    TRY(allocate(method, arena, error));
    start(method, point->z);
    double before = method->objective;
    if (before > 0)
        TRY(run(method, control, goal, &found, reached, error));
    point->steps = found.steps;
    double after = evaluate_mean_loss(problem, found.z, method->eta, method->rows.values) +
                   penalty_value(&problem->penalty, found.z);
    *reached &= after <= method->objective * (1 + goal);
    if (after <= before * (1 + (*reached ? goal : 0))) {
        vector_copy(problem->design.size, found.z, point->z);
        vector_copy(problem_rows(problem), found.dual, point->dual);
        point->settled = found.settled && *reached;
    }
    return VADMM_OK;
}

vadmm_status polish_by_interior_point(const Problem *problem, Control *control, double goal,
                                      double first_gap, Polished *point, bool *reached,
                                      Error *error) {
    Arena arena = {0};
    Interior method = {.problem = problem, .first_gap = first_gap};
    vadmm_status status = polish(&method, control, goal, point, reached, &arena, error);
    arena_free(&arena);
    control->tally.polish = POLISH_INTERIOR;
    return status;
}
