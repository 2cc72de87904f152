#include "study/comparison.h"

#include "base/vector.h"
#include "linalg/cholesky.h"

void comparison_allocate(Comparison *comparison, int64_t constraints, Arena *arena) {
    int64_t longest =
        max_count(constraints, max_count(comparison->x.step.size, comparison->z.step.size));
    ComparedStep *sides[] = {&comparison->x, &comparison->z};
    for (int i = 0; i < 2; i++) {
        measured_step_allocate(&sides[i]->step, arena);
        sides[i]->average = ARENA_NEW(arena, double, sides[i]->step.size);
        sides[i]->previous_error = ARENA_NEW(arena, double, sides[i]->step.size);
    }
    comparison->reference_residual = ARENA_NEW(arena, double, constraints);
    comparison->offset = ARENA_NEW(arena, double, longest);
    comparison->image = ARENA_NEW(arena, double, longest);
    comparison->scratch = ARENA_NEW(arena, double, 2 * constraints);
}

static double value_at(const ComparedStep *side, const double *point) {
    return side->step.size > 0 ? side->step.term.value(side->step.term.context, point) : 0;
}

void comparison_set_reference(Comparison *comparison, const AdmmProblem *problem,
                              const Point *reference) {
    comparison->x.reference = reference->x;
    comparison->z.reference = reference->z;
    comparison->reference_multiplier = reference->y;
    comparison->x.reference_value = value_at(&comparison->x, reference->x);
    comparison->z.reference_value = value_at(&comparison->z, reference->z);
    operator_apply(&problem->a, reference->x, comparison->reference_residual);
    operator_apply(&problem->b, reference->z, comparison->image);
    vector_add(problem->constraints, 1, comparison->image, comparison->reference_residual);
    if (problem->c)
        vector_add(problem->constraints, -1, problem->c, comparison->reference_residual);
}

// image = Mx in
static void apply_x_proximal(Comparison *comparison, const Admm *admm, const double *in) {
    const AdmmScheme *scheme = &admm->scheme;
    int64_t size = admm->problem.x_size;
    vector_fill(size, 0, comparison->image);
    if (scheme->lambda_x > 0) {
        assumptions_apply_coupling(&admm->problem.a, &scheme->weight, in, comparison->scratch,
                                   comparison->image);
        vector_scale(size, -scheme->rho, comparison->image);
        vector_add(size, scheme->lambda_x, in, comparison->image);
    } else if (size > 0) {
        operator_apply(&scheme->x_proximal, in, comparison->image);
    }
}

bool comparison_start(Comparison *comparison, const Admm *admm, Arena *arena, double distances[2]) {
    int64_t constraints = admm->problem.constraints;
    double *offset = comparison->offset;
    vector_combine(comparison->x.step.size, admm->x, -1, comparison->x.reference, offset);
    apply_x_proximal(comparison, admm, offset);
    distances[0] = vector_dot(comparison->x.step.size, offset, comparison->image) / 2;
    vector_combine(comparison->z.step.size, admm->z, -1, comparison->z.reference, offset);
    if (comparison->z.step.size > 0)
        distances[0] += operator_form(&admm->z_subproblem.metric, offset, offset) / 2;

    Cholesky weight;
    cholesky_allocate(&weight, admm->scheme.weight.kind, constraints, arena);
    if (arena->refused_bytes > 0 || !cholesky_factor(&weight, &admm->scheme.weight))
        return false;
    vector_combine(constraints, admm->y, -1, comparison->reference_multiplier, offset);
    distances[1] = cholesky_inverse_form(&weight, offset) / (2 * admm->scheme.rho);
    return true;
}

static void measure_values(ComparedStep *side, const double *point, int64_t iterations,
                           StepMeasures *measures) {
    for (int64_t i = 0; i < side->step.size; i++)
        side->average[i] += (point[i] - side->average[i]) / (double)iterations;
    // Rounding can carry a mean of points on the edge of the domain just outside it.
    if (side->step.term.confine)
        side->step.term.confine(side->step.term.context, side->average);
    double value = value_at(side, point);
    measures->excess = value - side->reference_value;
    measures->excess_of_average = value_at(side, side->average) - side->reference_value;
    measures->magnitude = fabs(value) + fabs(side->reference_value);
}

// `paper_image` is S r.
static void measure_distances(Comparison *comparison, ComparedStep *side, const Operator *metric,
                              const double *point, const double *paper_image,
                              StepMeasures *measures) {
    const MeasuredStep *step = &side->step;
    int64_t size = step->size;
    double *offset = comparison->offset;
    measures->eps = step->eps;
    measures->error = vector_dot(size, step->error, step->error);
    measures->weighted_error = vector_dot(size, step->error, step->weighted_error);
    vector_combine(size, point, -1, side->reference, offset);
    measures->distance = vector_dot(size, offset, offset);
    measures->weighted_distance = operator_form(metric, offset, offset);
    measures->paper_error = vector_dot(size, paper_image, paper_image);
    measures->paper_drift = vector_dot(size, paper_image, offset);
    vector_combine(size, step->exact, -1, side->reference, offset);
    measures->exact_distance = vector_dot(size, offset, offset);
    measures->weighted_exact_distance = operator_form(metric, offset, offset);
    measures->drift = vector_dot(size, step->weighted_error, offset);
    measures->autocovariance = vector_dot(size, step->weighted_error, side->previous_error);
    vector_copy(size, step->error, side->previous_error);
}

// rho L u is the multiplier as the x-step saw it: y_k + rho L res(x+, z_k).
static void measure_coupling(Comparison *comparison, const Admm *admm, Measures *measures) {
    int64_t count = admm->problem.constraints;
    double *seen = comparison->image;
    vector_combine(count, admm->y, -1, admm->weighted_z_move, seen);
    vector_add(count, 1 - admm->scheme.dual_step, admm->weighted_residual, seen);
    measures->paper_coupling = vector_dot(count, seen, admm->residual);
    measures->infeasibility = vector_dot(count, seen, comparison->reference_residual);
    measures->lagrangian_coupling =
        vector_dot(count, comparison->reference_multiplier, admm->residual);
}

Measures comparison_measure(Comparison *comparison, const Admm *admm) {
    Measures measures = {0};
    if (comparison->x.step.size > 0) {
        measure_values(&comparison->x, admm->x, admm->iteration, &measures.x);
        apply_x_proximal(comparison, admm, comparison->x.step.error);
        measure_distances(comparison, &comparison->x, &admm->x_subproblem.metric, admm->x,
                          comparison->image, &measures.x);
    }
    if (comparison->z.step.size > 0) {
        measure_values(&comparison->z, admm->z, admm->iteration, &measures.z);
        measure_distances(comparison, &comparison->z, &admm->z_subproblem.metric, admm->z,
                          comparison->z.step.weighted_error, &measures.z);
    }
    measure_coupling(comparison, admm, &measures);
    return measures;
}

void comparison_archive(Comparison *comparison, Archive *archive) {
    ComparedStep *sides[] = {&comparison->x, &comparison->z};
    for (int i = 0; i < 2; i++) {
        MeasuredStep *step = &sides[i]->step;
        ARCHIVE_ARRAY(archive, sides[i]->average, step->size);
        ARCHIVE_ARRAY(archive, sides[i]->previous_error, step->size);
        ARCHIVE_ARRAY(archive, step->exact, step->size);
        if (step->size > 0 && step->term.archive)
            step->term.archive(step->term.context, archive);
    }
}
