#include "study/penalty_term.h"

#include <float.h>

#include "base/vector.h"
#include "functions/penalty/ksupport_norm.h"
#include "steps/z/penalty_step.h"

enum { MOST_GRADIENT_STEPS = 20000 };

typedef struct {
    const Penalty *penalty;
    PenaltyStep *step;
    double *majorant; // a diagonal metric that is at least Lambda
    double *point, *move, *packed, *scratch;
} PenaltyTerm;

static double value(void *context, const double *point) {
    const PenaltyTerm *term = context;
    return penalty_value(term->penalty, point);
}

static void confine(void *context, double *point) {
    const PenaltyTerm *term = context;
    for (int64_t j = 0; j < term->penalty->size; j++)
        point[j] = penalty_confine(term->penalty, j, point[j]);
}

static double coordinatewise_divergence(void *context, const double *exact,
                                        const double *subgradient, const double *point) {
    const PenaltyTerm *term = context;
    double sum = 0;
    for (int64_t j = 0; j < term->penalty->size; j++) {
        CoordinatePenalty own = penalty_coordinate(term->penalty, j);
        double slope = exact[j] != 0 ? copysign(own.l1, exact[j]) : subgradient[j];
        // At a bound, the subgradient also holds the bound's multiplier.
        if (exact[j] != 0 && penalty_is_at_bound(term->penalty, j, exact[j]))
            sum += (subgradient[j] - penalty_slope(term->penalty, j, exact[j])) *
                   (exact[j] - point[j]);
        sum +=
            (own.l1 * fabs(point[j]) - slope * point[j]) + own.l2 * square(point[j] - exact[j]) / 2;
    }
    return sum;
}

// Gershgorin's bound, on the metric scaled to a unit diagonal.
static void majorise(PenaltyTerm *term, const Operator *metric, double factor) {
    for (int64_t j = 0; j < metric->rows; j++) {
        double own = operator_entry(metric, j, j);
        double sum = own;
        for (int64_t k = 0; metric->kind == OPERATOR_DENSE && k < metric->rows; k++)
            if (k != j)
                sum +=
                    fabs(operator_entry(metric, j, k)) * sqrt(own / operator_entry(metric, k, k));
        term->majorant[j] = factor * sum;
    }
}

// point = z - (slope + Lambda (z - anchor)) / majorant
static void form_point(PenaltyTerm *term, const Subproblem *subproblem, const double *z) {
    vector_combine(subproblem->size, z, -1, subproblem->anchor, term->move);
    operator_apply(&subproblem->metric, term->move, term->point);
    for (int64_t j = 0; j < subproblem->size; j++)
        term->point[j] = z[j] - (subproblem->slope[j] + term->point[j]) / term->majorant[j];
}

static bool solve_by_penalty_step(PenaltyTerm *term, const Subproblem *subproblem, int64_t limit,
                                  double *solution) {
    penalty_step_forget(term->step);
    penalty_step_limit(term->step, limit);
    return !isnan(penalty_step_solve(term->step, subproblem, solution));
}

static bool solve_exactly(void *context, const Subproblem *subproblem, double *solution) {
    return solve_by_penalty_step(context, subproblem, 0, solution);
}

// In a diagonal metric the prox has a closed form, and so no inner loop to cut short. Proximal
// gradient steps of half the exact length stand in for one. Each leaves Lambda * move as a
// subgradient of the subproblem, which bounds eps.
static void take_half_steps(PenaltyTerm *term, const Subproblem *subproblem, int64_t steps,
                            double tolerance, double *z) {
    double concavity = penalty_weak_convexity(term->penalty);
    double gap = INFINITY;
    majorise(term, &subproblem->metric, 2);
    for (int64_t step = 0; step < steps && (step == 0 || gap > tolerance); step++) {
        form_point(term, subproblem, z);
        penalty_prox(term->penalty, term->point, term->majorant, term->point, NULL);
        gap = 0;
        for (int64_t j = 0; j < subproblem->size; j++) {
            double metric = term->majorant[j] / 2;
            gap += square(metric * (term->point[j] - z[j])) / (2 * (metric - concavity));
            z[j] = term->point[j];
        }
    }
}

static bool stop_early(PenaltyTerm *term, const Subproblem *subproblem, const ErrorSource *source,
                       double *solution) {
    bool counted = source->kind == SOURCE_STEPS;
    Subproblem loose = *subproblem;
    if (counted)
        loose.tolerance = 0;
    else if (loose.tolerance == 0)
        return solve_exactly(term, subproblem, solution);
    if (subproblem->metric.kind == OPERATOR_DENSE)
        return solve_by_penalty_step(term, &loose, counted ? (int64_t)source->value : 0, solution);
    take_half_steps(term, subproblem, counted ? (int64_t)source->value : 2 * (int64_t)DBL_MANT_DIG,
                    loose.tolerance, solution);
    return true;
}

static bool is_plain_ksupport(const Penalty *penalty, const Operator *metric) {
    bool plain = penalty->type == &KSUPPORT_PENALTY && metric->kind == OPERATOR_SCALAR;
    for (int64_t j = 0; plain && penalty->factor && j < penalty->size; j++)
        plain = penalty->factor[j] == 0 || penalty->factor[j] == 1;
    return plain && penalty->lambda > 0;
}

static void perforate_ksupport(PenaltyTerm *term, const Subproblem *subproblem, int64_t skip,
                               double *z) {
    const Penalty *penalty = term->penalty;
    int64_t count = 0;
    majorise(term, &subproblem->metric, 1);
    form_point(term, subproblem, subproblem->anchor);
    confine(term, term->point);
    for (int64_t j = 0; j < penalty->size; j++)
        if (!penalty_is_free(penalty, j))
            term->packed[count++] = term->point[j];
    ksupport_prox_two_loops(count, term->packed, penalty->k,
                            subproblem->metric.scale / penalty->lambda, skip, term->packed,
                            term->scratch);
    count = 0;
    for (int64_t j = 0; j < penalty->size; j++)
        z[j] = penalty_is_free(penalty, j) ? term->point[j] : term->packed[count++];
}

// The loop that applies the penalty leaves the coordinates that it skips unpenalised. It starts one
// further on in each iteration.
static bool perforate(PenaltyTerm *term, const Subproblem *subproblem, int64_t skip, double *z) {
    if (is_plain_ksupport(term->penalty, &subproblem->metric)) {
        perforate_ksupport(term, subproblem, skip, z);
        return true;
    }
    bool solved = solve_exactly(term, subproblem, z);
    majorise(term, &subproblem->metric, 1);
    form_point(term, subproblem, z);
    for (int64_t j = 0; j < subproblem->size; j++)
        if (j % skip != subproblem->iteration % skip)
            z[j] = term->point[j];
    return solved;
}

// The doubles of `point` and `z` hold floats.
static void form_single_point(PenaltyTerm *term, const Subproblem *subproblem, const double *z) {
    bool dense = subproblem->metric.kind == OPERATOR_DENSE;
    for (int64_t j = 0; j < subproblem->size; j++) {
        float gradient = (float)subproblem->slope[j];
        for (int64_t k = dense ? 0 : j; k < (dense ? subproblem->size : j + 1); k++)
            gradient += (float)operator_entry(&subproblem->metric, j, k) *
                        ((float)z[k] - (float)subproblem->anchor[k]);
        term->majorant[j] = (float)term->majorant[j];
        term->point[j] = (float)z[j] - gradient / (float)term->majorant[j];
    }
}

// A penalty that is not coordinatewise stands in for a correctly rounded library function.
static void single_prox(PenaltyTerm *term) {
    const Penalty *penalty = term->penalty;
    bool coordinatewise = penalty_is_coordinatewise(penalty->type);
    if (!coordinatewise)
        penalty_prox(penalty, term->point, term->majorant, term->point, NULL);
    for (int64_t j = 0; j < penalty->size; j++) {
        float result = (float)term->point[j];
        if (coordinatewise) {
            CoordinatePenalty own = penalty_coordinate(penalty, j);
            float metric = (float)term->majorant[j];
            float kept = fabsf(result) - (float)own.l1 / metric;
            result = kept > 0 ? copysignf(kept, result) / (1 + (float)own.l2 / metric) : 0;
        }
        term->point[j] = result;
    }
    confine(term, term->point);
}

// Proximal gradient steps, of which a diagonal metric needs one.
static void solve_in_single(PenaltyTerm *term, const Subproblem *subproblem, double *z) {
    int steps = subproblem->metric.kind == OPERATOR_DENSE ? MOST_GRADIENT_STEPS : 1;
    majorise(term, &subproblem->metric, 1);
    for (bool moving = true; moving && steps > 0; steps--) {
        form_single_point(term, subproblem, z);
        single_prox(term);
        moving = false;
        for (int64_t j = 0; j < subproblem->size; j++) {
            moving |= fabs(term->point[j] - z[j]) > FLT_EPSILON * fabs(z[j]);
            z[j] = term->point[j];
        }
    }
}

static bool solve_inexactly(void *context, const Subproblem *subproblem, const ErrorSource *source,
                            double *solution) {
    PenaltyTerm *term = context;
    switch (source->kind) {
    case SOURCE_TRUNCATE:
    case SOURCE_STEPS:
        return stop_early(term, subproblem, source, solution);
    case SOURCE_PERFORATE:
        return perforate(term, subproblem, (int64_t)source->value, solution);
    case SOURCE_FLOAT32:
        solve_in_single(term, subproblem, solution);
        return true;
    default:
        return false;
    }
}

vadmm_status penalty_term_create(const Penalty *penalty, OperatorKind kind, Arena *arena,
                                 Term *term, Error *error) {
    PenaltyTerm *own = ARENA_NEW(arena, PenaltyTerm, 1);
    if (!own)
        return arena_status(arena, error);
    own->penalty = penalty;
    own->majorant = ARENA_NEW(arena, double, penalty->size);
    own->point = ARENA_NEW(arena, double, penalty->size);
    own->move = ARENA_NEW(arena, double, penalty->size);
    own->packed = ARENA_NEW(arena, double, penalty->size);
    own->scratch = ARENA_NEW(arena, double, penalty->size *KSUPPORT_SCRATCH);
    TRY(penalty_step_create(penalty, kind, arena, &own->step, error));
    *term = (Term){.context = own,
                   .value = value,
                   .exact = solve_exactly,
                   .inexact = solve_inexactly,
                   .confine = confine,
                   .weak_convexity = penalty_weak_convexity(penalty)};
    if (penalty_is_coordinatewise(penalty->type))
        term->divergence = coordinatewise_divergence;
    return arena_status(arena, error);
}
