#include "solve/polish/envelope.h"

#include "base/vector.h"
#include "linalg/line_search.h"

vadmm_status envelope_create(const Problem *problem, const double *linear, NormalMethod method,
                             Arena *arena, Envelope *envelope, Error *error) {
    int64_t size = problem->design.size;
    *envelope = (Envelope){.problem = problem, .linear = linear};
    smoothed_rows_allocate(&envelope->rows, problem, arena);
    double **vectors[] = {&envelope->b,
                          &envelope->anchor,
                          &envelope->u,
                          &envelope->z,
                          &envelope->penalty_slope,
                          &envelope->loss_gradient,
                          &envelope->gradient,
                          &envelope->tau,
                          &envelope->point,
                          &envelope->direction,
                          &envelope->curvature.diagonal,
                          &envelope->curvature.vector};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, size + 2);
    envelope->curvature.block = ARENA_NEW(arena, int64_t, size);
    envelope->row_weight = ARENA_NEW(arena, double, problem_rows(problem));
    return normal_create(problem, &problem->design, method, arena, &envelope->system, error);
}

static void probe_penalty(Envelope *envelope, double length, PenaltyCurvature *curvature) {
    int64_t size = envelope->problem->design.size;
    for (int64_t j = 0; j < size; j++)
        envelope->point[j] =
            envelope->b[j] + length * envelope->direction[j] + envelope->u[j] / envelope->tau[j];
    penalty_prox(&envelope->problem->penalty, envelope->point, envelope->tau, envelope->z,
                 curvature);
    for (int64_t j = 0; j < size; j++)
        envelope->penalty_slope[j] = envelope->tau[j] * (envelope->point[j] - envelope->z[j]);
}

static void measure_rows(Envelope *envelope) {
    const Problem *problem = envelope->problem;
    SmoothedRows *rows = &envelope->rows;
    int64_t size = problem->design.size;
    double *sums = envelope->loss_gradient;
    double unused[2];
    smoothed_rows_probe(rows, 0, unused);
    sums[size] = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        rows->scratch[i] = problem->weight[i] * rows->slope[i];
        envelope->row_weight[i] = problem->weight[i] * rows->curvature[i];
        sums[size] += envelope->row_weight[i];
    }
    design_correlate(&problem->design, rows->scratch, sums);
    sums[size + 1] = smoothed_rows_change(rows);
    team_sum(problem->team, sums, size + 2);
    vector_add(size, 1, envelope->linear, sums);
    envelope->level = sums[size];
    envelope->change = sums[size + 1];
}

void envelope_measure(Envelope *envelope) {
    int64_t size = envelope->problem->design.size;
    measure_rows(envelope);

    probe_penalty(envelope, 0, &envelope->curvature);
    for (int64_t j = 0; j < size; j++) {
        double moved = envelope->b[j] - envelope->anchor[j];
        envelope->gradient[j] =
            envelope->loss_gradient[j] + envelope->penalty_slope[j] + envelope->proximal * moved;
        envelope->curvature.diagonal[j] += envelope->proximal;
        envelope->change += square(envelope->penalty_slope[j] - envelope->u[j]) / envelope->tau[j] +
                            envelope->proximal * square(moved);
    }
}

// The derivative along the direction; `curved` receives the rows' part of the second one.
static double derivative(void *context, double length, double *curved) {
    Envelope *envelope = context;
    double sums[2];
    smoothed_rows_probe(&envelope->rows, length, sums);
    team_sum(envelope->problem->team, sums, 2);
    probe_penalty(envelope, length, NULL);
    double rest = 0;
    for (int64_t j = 0; j < envelope->problem->design.size; j++) {
        double moved = envelope->b[j] - envelope->anchor[j] + length * envelope->direction[j];
        rest += envelope->direction[j] *
                (envelope->linear[j] + envelope->penalty_slope[j] + envelope->proximal * moved);
    }
    *curved = sums[1];
    return envelope->last_derivative = sums[0] + rest;
}

vadmm_status envelope_step(Envelope *envelope, bool *solved, Error *error) {
    const Problem *problem = envelope->problem;
    int64_t size = problem->design.size;
    TRY(normal_factor(&envelope->system, envelope->row_weight, &envelope->curvature, error));
    vector_copy(size, envelope->gradient, envelope->direction);
    normal_solve(&envelope->system, 1e-2, envelope->direction);
    double fall = vector_dot(size, envelope->gradient, envelope->direction);
    *solved = true;
    if (!(fall > 0 && isfinite(fall))) {
        vector_fill(size, 0, envelope->direction);
        envelope_measure(envelope);
        return VADMM_OK;
    }
    vector_scale(size, -1, envelope->direction);
    design_predict(&problem->design, envelope->direction, envelope->rows.move);
    double length = line_search(&(LineSearch){derivative, envelope, 0.02, 1e-6, 64}, fall);
    bool exact = length == 1 && fabs(envelope->last_derivative) <= 1e-6 * fall;
    vector_add(size, length, envelope->direction, envelope->b);
    vector_add(problem_rows(problem), length, envelope->rows.move, envelope->rows.position);
    envelope_measure(envelope);
    exact = exact && (envelope->system.method == NORMAL_CHOLESKY ||
                      envelope->system.method == NORMAL_SPARSE);
    *solved =
        exact || length == 0 ||
        fall <= (envelope->system.method == NORMAL_QR ? 1e-10 : 1e-2) * envelope->change ||
        length * vector_norm(size, envelope->direction) <= 1e-16 * vector_norm(size, envelope->b);
    return VADMM_OK;
}
