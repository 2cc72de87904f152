#include "study/bounds.h"

#include <float.h>

#include "base/vector.h"

double bounds_tail_probability(int events, double gamma) {
    double probability = 1 - events * exp(-square(gamma) / 2);
    return probability > 8 * DBL_EPSILON ? probability : 0;
}

// A weighted square can be negative by rounding.
static double root(double value) {
    return sqrt(clamp(value, 0, INFINITY));
}

// kappa, for which |r|^2_Lambda <= 2 kappa eps. It is 1 for a convex term.
static double error_inflation(const StepAssumptions *step) {
    if (step->weak_convexity == 0)
        return 1;
    double margin = 1 - step->weak_convexity / step->metric.least;
    return margin > 0 ? 1 / margin : INFINITY;
}

// T, bounded by way of eps alone.
static double inexact_term(const StepMeasures *step, const StepAssumptions *assumed) {
    double reach = step->eps == 0 ? 0 : root(2 * error_inflation(assumed) * step->eps);
    double term = reach * root(step->weighted_distance);
    if (assumed->weak_convexity > 0)
        term += assumed->weak_convexity / 2 *
                square(root(step->distance) + reach / root(assumed->metric.least));
    return term;
}

static void add_term(RunningSum *total, double term) {
    total->sum += term;
    total->squares += square(term);
}

// The magnitude of about a standard normal, if the terms have mean zero.
static double score(const RunningSum *total) {
    return total->squares > 0 ? fabs(total->sum) / sqrt(total->squares) : 0;
}

static void add_step(BoundTotals *totals, const StepMeasures *step,
                     const StepAssumptions *assumed) {
    double concavity = assumed->weak_convexity / 2 * step->exact_distance;
    totals->excess += step->excess;
    totals->magnitude += step->magnitude;
    totals->eps += step->eps;
    totals->measured_terms += step->drift + step->weighted_error / 2 + concavity;
    totals->inexact_terms += inexact_term(step, assumed);
    totals->concavity_terms += concavity;
    add_term(&totals->drift, step->drift);
    add_term(&totals->autocovariance, step->autocovariance);
    totals->most_eps = fmax(totals->most_eps, step->eps);
    totals->radius = fmax(totals->radius, root(step->weighted_exact_distance));
}

static double known_or(double known, double estimate) {
    return isnan(known) ? estimate : known;
}

ErrorLimits bounds_limits(const Bounds *bounds) {
    const BoundTotals *totals = &bounds->totals;
    return (ErrorLimits){known_or(bounds->known.mean, totals->eps / totals->iterations),
                         known_or(bounds->known.most, totals->most_eps),
                         known_or(bounds->known.radius, totals->radius)};
}

static void record_left_sides(const Bounds *bounds, const Measures *now, double *record) {
    const BoundTotals *totals = &bounds->totals;
    double count = totals->iterations;
    record[COLUMN_SUBOPTIMALITY] = now->x.excess + now->z.excess;
    record[COLUMN_LHS_PAPER] = (totals->excess + totals->paper_coupling) / count;
    record[COLUMN_LHS_LAGRANGIAN] = (totals->excess + totals->lagrangian_coupling) / count;
    record[COLUMN_LHS_COROLLARY] =
        now->x.excess_of_average + now->z.excess_of_average + totals->paper_coupling / count;
    record[COLUMN_ROUNDING] = 256 * DBL_EPSILON * totals->magnitude / count;
}

// The corollaries replace each r of the theorems by the most that its eps allows.
static double corollary_terms(const Assumptions *assumed, const Measures *now) {
    double proximal_norm = fmax(fabs(assumed->x.proximal.least), fabs(assumed->x.proximal.largest));
    double of_x = proximal_norm == 0 ? 0
                                     : proximal_norm * root(now->x.distance) *
                                           root(2 * now->x.eps / assumed->x.metric.least);
    return of_x + root(2 * now->z.eps) * root(now->z.weighted_distance);
}

// As printed, only the last iteration's residual terms appear, and Theorem 3 halves them.
static void record_published(const Bounds *bounds, const Measures *now, double *record) {
    double count = bounds->totals.iterations;
    ErrorLimits limits = bounds_limits(bounds);
    double error_free = bounds->primal_start / count;
    double summed = error_free + bounds->totals.eps / count;
    double expected = error_free + limits.mean + bounds->gamma * limits.most / sqrt(count);
    double residual_terms = root(now->x.paper_error) * root(now->x.distance) +
                            root(now->z.paper_error) * root(now->z.distance);
    double corollary = corollary_terms(&bounds->assumptions, now);
    record[COLUMN_BOUND_ERROR_FREE] = error_free;
    record[COLUMN_BOUND_THEOREM1] = summed + (now->x.paper_drift + now->z.paper_drift) / count;
    record[COLUMN_BOUND_THEOREM2] = summed + residual_terms / count;
    record[COLUMN_BOUND_COROLLARY1] = summed + corollary / count;
    record[COLUMN_BOUND_THEOREM3] = expected + residual_terms / (2 * count);
    record[COLUMN_BOUND_COROLLARY2] = expected + corollary / count;
}

static double probabilistic_terms(const Bounds *bounds) {
    ErrorLimits limits = bounds_limits(bounds);
    if (limits.most == 0)
        return 0;
    double kappa =
        fmax(error_inflation(&bounds->assumptions.x), error_inflation(&bounds->assumptions.z));
    double deviation = (1 + kappa) * limits.most + 2 * limits.radius * sqrt(kappa * limits.most);
    return (1 + kappa) * limits.mean + bounds->gamma * deviation / sqrt(bounds->totals.iterations);
}

static void record_sound(const Bounds *bounds, double *record) {
    const BoundTotals *totals = &bounds->totals;
    double count = totals->iterations;
    double primal = bounds->primal_start + totals->infeasibility;
    double start = primal + bounds->dual_start;
    record[COLUMN_BOUND_MEASURED_PAPER] = (primal + totals->eps + totals->measured_terms) / count;
    record[COLUMN_BOUND_MEASURED] = (start + totals->eps + totals->measured_terms) / count;
    record[COLUMN_BOUND_INEXACT] = (start + totals->eps + totals->inexact_terms) / count;
    record[COLUMN_BOUND_PROBABILISTIC] =
        (start + totals->concavity_terms) / count + probabilistic_terms(bounds);
    record[COLUMN_SOUND] = sound_bounds_apply(&bounds->assumptions);
}

static void record_coverage(Bounds *bounds, double *record) {
    BoundTotals *totals = &bounds->totals;
    double bound = record[COLUMN_BOUND_THEOREM3] + record[COLUMN_ROUNDING];
    totals->last_covered += record[COLUMN_SUBOPTIMALITY] <= bound;
    totals->average_covered += record[COLUMN_LHS_PAPER] <= bound;
    record[COLUMN_P_STATED] = bounds_tail_probability(EVENTS_PUBLISHED, bounds->gamma);
    record[COLUMN_P_LAST] = totals->last_covered / totals->iterations;
    record[COLUMN_P_AVERAGE] = totals->average_covered / totals->iterations;
}

// A fit relaxes and restarts, so only the bounds on the Lagrangian error apply to it.
static void leave_out_published(double *record) {
    static const Column COLUMNS[] = {
        COLUMN_LHS_PAPER,        COLUMN_LHS_COROLLARY,    COLUMN_BOUND_MEASURED_PAPER,
        COLUMN_BOUND_ERROR_FREE, COLUMN_BOUND_THEOREM1,   COLUMN_BOUND_THEOREM2,
        COLUMN_BOUND_THEOREM3,   COLUMN_BOUND_COROLLARY1, COLUMN_BOUND_COROLLARY2,
        COLUMN_P_STATED,         COLUMN_P_LAST,           COLUMN_P_AVERAGE};
    for (size_t i = 0; i < sizeof COLUMNS / sizeof *COLUMNS; i++)
        record[COLUMNS[i]] = NAN;
}

void bounds_advance(Bounds *bounds, const Measures *measures, double *record) {
    BoundTotals *totals = &bounds->totals;
    add_step(totals, &measures->x, &bounds->assumptions.x);
    add_step(totals, &measures->z, &bounds->assumptions.z);
    if (totals->first_radius == 0)
        totals->first_radius = totals->radius;
    totals->paper_coupling += measures->paper_coupling;
    totals->lagrangian_coupling += measures->lagrangian_coupling;
    totals->infeasibility += measures->infeasibility;
    totals->magnitude += fabs(measures->paper_coupling) + fabs(measures->lagrangian_coupling);
    record[COLUMN_ITERATION] = ++totals->iterations;
    record[COLUMN_EPS_X] = measures->x.eps;
    record[COLUMN_EPS_Z] = measures->z.eps;
    record[COLUMN_R_X] = root(measures->x.error);
    record[COLUMN_R_Z] = root(measures->z.error);
    record[COLUMN_BIAS_SCORE] = fmax(score(&totals->drift), score(&totals->autocovariance));
    record_left_sides(bounds, measures, record);
    record_published(bounds, measures, record);
    record_sound(bounds, record);
    record_coverage(bounds, record);
    if (bounds->of_fit)
        leave_out_published(record);
}
