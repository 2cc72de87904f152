// The polish for kinks under l1, ridge or k-support terms, where a square matrix is affordable:
// Mehrotra's (1992) predictor-corrector method. A row's loss and a coefficient's l1 term are both
//
//     max over lower <= t <= upper of  t r,     with r the residual or the coefficient.
//
// On the central path r = plus - minus and  plus (upper - t) = minus (t - lower) = mu.
#include "base/vector.h"
#include "problem/evaluation.h"
#include "problem/normal_system.h"
#include "solve/plan.h"
#include "solve/polish/polish.h"
#include "solve/polish/shares.h"

enum { MOST_STEPS = 60, MOST_IDLE_STEPS = 5 };
// The sum of all products, over the objective. From 0.2 it took twice the steps that it does from 3
// or 30. Coefficients that tend to zero are set to it at the end, which costs far more than their
// products.
static const double FIRST_PRODUCTS = 5;
static const double LAST_PRODUCTS = 1e-11;
static const double TO_BOUNDARY = 0.9995;

// A term of width zero is absent: a row without weight, or a coefficient without an l1 term.
typedef struct {
    double above, below; // upper - t and t - lower
    double plus, minus;
    double aim_plus, aim_minus; // of the two products
    double d_dual, d_plus, d_minus;
} Term;

typedef struct {
    int64_t count;
    Term *items;
    double *dual, *stiffness; // t, and its derivative in r
    double *values;           // r, a share of the right-hand side, or a move of r
} Terms;

typedef struct {
    const Problem *problem;
    Terms rows, columns;
    Shares shares;
    NormalSystem system;
    PenaltyCurvature curvature;
    double *z, *direction, *sums, *ridge, *eta;
    double count, objective; // of the products; as last evaluated
    double products, miss;   // their sum; and what the miss of stationarity may cost
} Interior;

static Terms take_terms(int64_t count, Arena *arena) {
    return (Terms){count, ARENA_NEW(arena, Term, count), ARENA_NEW(arena, double, count),
                   ARENA_NEW(arena, double, count), ARENA_NEW(arena, double, count)};
}

static vadmm_status allocate(Interior *method, Arena *arena, Error *error) {
    const Problem *problem = method->problem;
    int64_t size = problem->design.size;
    method->rows = take_terms(problem_rows(problem), arena);
    method->columns = take_terms(size, arena);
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

// Puts a term on the central path for its r.
static void centre(const Terms *terms, int64_t k, double lower, double upper, double r, double mu) {
    double half = (upper - lower) / 2;
    if (!(half > 0))
        return;
    double ratio = fabs(r) * half / mu;
    double root = hypot(1, ratio);
    double near = half * (1 + 1 / (root + ratio)) / (1 + root);
    double above = r > 0 ? near : 2 * half - near;
    double below = r > 0 ? 2 * half - near : near;
    terms->items[k] = (Term){above, below, mu / above, .minus = mu / below};
    terms->dual[k] = r > 0 ? upper - above : lower + below;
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
    double mu = FIRST_PRODUCTS * method->objective / method->count;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DualBox box = problem_box(problem, i);
        double weight = problem->weight[i];
        centre(&method->rows, i, weight * box.lower, weight * box.upper,
               method->eta[i] - problem_kink(problem, i), mu);
    }
    for (int64_t j = 0; j < size; j++) {
        CoordinatePenalty own = separable_part(&problem->penalty, j);
        centre(&method->columns, j, -own.l1, own.l1, z[j], mu);
        method->ridge[j] = own.l2;
        method->curvature.block[j] = -1;
    }
    shares_start(&method->shares, z, method->objective, mu);
}

static bool is_present(const Term *term) {
    return term->above > 0;
}

// Returns the sum of the products, and aims them all at zero.
static double linearise(const Terms *terms) {
    double products = 0;
    for (int64_t k = 0; k < terms->count; k++) {
        Term *term = &terms->items[k];
        if (!is_present(term))
            continue;
        terms->stiffness[k] =
            term->above * term->below / (term->plus * term->below + term->minus * term->above);
        products += term->plus * term->above + term->minus * term->below;
        term->aim_plus = term->aim_minus = 0;
    }
    return products;
}

// The move of r that would leave t as it is.
static double neutral_move(const Term *term) {
    return term->aim_plus / term->above - term->plus - term->aim_minus / term->below + term->minus;
}

static void pose(const Terms *terms) {
    for (int64_t k = 0; k < terms->count; k++)
        terms->values[k] =
            is_present(&terms->items[k])
                ? terms->stiffness[k] * neutral_move(&terms->items[k]) - terms->dual[k]
                : 0;
}

// Sets the terms' moves, and raises the inverses of the longest primal and dual step.
static void follow(const Terms *terms, const double *move, double inverse[2]) {
    for (int64_t k = 0; k < terms->count; k++) {
        Term *term = &terms->items[k];
        if (!is_present(term))
            continue;
        term->d_dual = terms->stiffness[k] * (move[k] - neutral_move(term));
        term->d_plus = (term->aim_plus + term->plus * term->d_dual) / term->above - term->plus;
        term->d_minus = (term->aim_minus - term->minus * term->d_dual) / term->below - term->minus;
        if (-term->d_plus > inverse[0] * term->plus)
            inverse[0] = -term->d_plus / term->plus;
        if (-term->d_minus > inverse[0] * term->minus)
            inverse[0] = -term->d_minus / term->minus;
        double room = term->d_dual > 0 ? term->above : term->below;
        if (fabs(term->d_dual) > inverse[1] * room)
            inverse[1] = fabs(term->d_dual) / room;
    }
}

// The Newton direction towards the terms' aims, and its primal and dual length. A quadratic term
// ties the two.
static void find_direction(Interior *method, double length[2]) {
    const Problem *problem = method->problem;
    int64_t size = problem->design.size;
    double *direction = method->direction;
    bool quadratic = method->shares.count > 0;
    pose(&method->rows);
    pose(&method->columns);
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
    follow(&method->rows, method->rows.values, inverse);
    follow(&method->columns, direction, inverse);
    shares_follow(&method->shares, direction, inverse);
    team_max(problem->team, inverse, 2);
    for (int side = 0; side < 2; side++)
        length[side] = TO_BOUNDARY / (quadratic ? fmax(inverse[0], inverse[1]) : inverse[side]);
}

static double products_after(const Terms *terms, const double length[2]) {
    double products = 0;
    for (const Term *term = terms->items; term < terms->items + terms->count; term++)
        products +=
            (term->plus + length[0] * term->d_plus) * (term->above - length[1] * term->d_dual) +
            (term->minus + length[0] * term->d_minus) * (term->below + length[1] * term->d_dual);
    return products;
}

// The predictor's second-order terms mislead where it could take only a short step.
static double trust_after(const double length[2]) {
    return fmin(1, 4 * length[0] * length[1]);
}

static void aim(const Terms *terms, double mu, double trust) {
    for (Term *term = terms->items; term < terms->items + terms->count; term++) {
        term->aim_plus = mu + trust * term->d_plus * term->d_dual;
        term->aim_minus = mu - trust * term->d_minus * term->d_dual;
    }
}

static void advance(const Terms *terms, const double length[2]) {
    for (int64_t k = 0; k < terms->count; k++) {
        Term *term = &terms->items[k];
        term->plus += length[0] * term->d_plus;
        term->minus += length[0] * term->d_minus;
        term->above -= length[1] * term->d_dual;
        term->below += length[1] * term->d_dual;
        terms->dual[k] += length[1] * term->d_dual;
    }
}

static void measure(Interior *method) {
    const Problem *problem = method->problem;
    int64_t size = problem->design.size;
    design_correlate(&problem->design, method->rows.dual, method->sums);
    method->sums[size] = linearise(&method->rows);
    team_sum(problem->team, method->sums, size + 1);
    method->products = method->sums[size] + linearise(&method->columns);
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
    double share = (team_total(method->problem->team, products_after(&method->rows, length)) +
                    products_after(&method->columns, length) +
                    shares_products_after(&method->shares, length[0])) /
                   method->products;
    double mu = clamp(share * share * share, 1e-6, 1) * method->products / method->count;
    aim(&method->rows, mu, trust_after(length));
    aim(&method->columns, mu, trust_after(length));
    shares_aim(&method->shares, mu, trust_after(length));
    find_direction(method, length);
    advance(&method->rows, length);
    advance(&method->columns, length);
    shares_advance(&method->shares, length[0]);
    vector_add(method->problem->design.size, length[0], method->direction, method->z);
    return VADMM_OK;
}

// A coefficient tends to zero if it is smaller, against the objective, than the distance of its t
// from the bounds is against their width.
static void read_point(const Interior *method, const Polished *point) {
    const Problem *problem = method->problem;
    for (int64_t j = 0; j < problem->design.size; j++) {
        const Term *term = &method->columns.items[j];
        double width = term->above + term->below;
        bool vanishes = is_present(term) && fabs(method->z[j]) * square(width) * method->count <
                                                fmin(term->above, term->below) * method->objective;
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
    }
    return VADMM_OK;
}

vadmm_status polish_by_interior_point(const Problem *problem, Control *control, double goal,
                                      Polished *point, bool *reached, Error *error) {
    Arena arena = {0};
    Interior method = {.problem = problem};
    vadmm_status status = polish(&method, control, goal, point, reached, &arena, error);
    arena_free(&arena);
    control->tally.polish = POLISH_INTERIOR;
    return status;
}
