#include "solve/polish/multipliers.h"

#include <float.h>

#include "base/vector.h"
#include "solve/plan.h"
#include "solve/polish/envelope.h"

enum { MOST_UPDATES = 80, MOST_IDLE_UPDATES = 12, EASY_STEPS = 6 };

typedef struct {
    const MultiplierTask *task;
    Control *control;
    Envelope envelope;
    double *eta, *first_eta;
    double left_out; // the objective of the rows left out, less linear'z
    double first_level, stiffness;
    double objective, slack, gap, moved; // at the envelope's z
} Method;

// The gap is an estimate: the rows' slack, plus the miss of stationarity times a distance.
static void assess(Method *method) {
    const Problem *problem = method->task->problem;
    const Envelope *envelope = &method->envelope;
    design_predict(&problem->design, envelope->z, method->eta);
    LossRows rows = problem_loss_rows(problem, method->eta);
    double sums[4] = {loss_evaluate(&problem->loss, &rows, envelope->rows.scratch, NULL),
                      loss_slack(&problem->loss, &rows, envelope->rows.slope, 1)};
    for (int64_t i = 0; i < rows.count; i++) {
        sums[2] += rows.weight[i] * square(method->eta[i] - method->first_eta[i]);
        sums[3] += rows.weight[i];
    }
    team_sum(problem->team, sums, 4);
    int64_t size = problem->design.size;
    method->objective = method->left_out + sums[0] + penalty_value(&problem->penalty, envelope->z) +
                        vector_dot(size, method->task->linear, envelope->z);
    method->moved = sqrt(sums[2] / sums[3]);
    method->gap = method->slack = sums[1];
    double distance = problem->target_spread / sqrt((double)size);
    for (int64_t j = 0; j < size; j++)
        method->gap += fabs(envelope->loss_gradient[j] + envelope->penalty_slope[j]) *
                       (fabs(envelope->z[j]) + distance);
}

static void start(Method *method, const Polished *point) {
    const MultiplierTask *task = method->task;
    const Problem *problem = task->problem;
    Envelope *envelope = &method->envelope;
    int64_t size = problem->design.size;
    smoothed_rows_start(&envelope->rows, point->z, point->dual);
    envelope->rows.sigma = problem_slope_range(problem) / (2 * task->kink_width);
    vector_fill(size, 1, envelope->tau);
    vector_copy(size, point->z, envelope->b);
    vector_copy(size, point->z, envelope->anchor);
    envelope_measure(envelope);
    for (int64_t j = 0; j < size; j++)
        envelope->u[j] = penalty_is_free(&problem->penalty, j) &&
                                 isinf(penalty_lower(&problem->penalty, j)) &&
                                 isinf(penalty_upper(&problem->penalty, j))
                             ? 0
                             : -envelope->loss_gradient[j];

    // The rows that will have curvature need not have it yet.
    double expected =
        task->kink_share * fmin(envelope->rows.sigma, problem->loss.type->max_curvature);
    method->first_level =
        fmax(envelope->level, problem_has_linear_pieces(problem) ? expected : 1e-100);
    method->stiffness = 1;
    // What defeats a first attempt is a direction so flat that the proximal term hid it.
    envelope->proximal =
        (envelope->system.method == NORMAL_QR ? 1e-20 : 1e-3) * method->first_level;
    design_predict(&problem->design, point->z, method->first_eta);
    vector_copy(size, point->z, envelope->z);
    assess(method);
    method->left_out = task->objective - method->objective;
}

// The penalty's multiplier converges as fast as tau exceeds the curvature of the rows. But tau also
// turns the rounding of a large coefficient into an error of its multiplier, and so of the gap.
static void choose_tau(const Method *method) {
    const Envelope *envelope = &method->envelope;
    double wanted = 10 * fmax(method->stiffness * method->first_level, envelope->level);
    double bearable = 1e5 * fmax(method->task->objective,
                                 1e-20 * wanted * square(envelope->problem->target_spread));
    const Penalty *penalty = &envelope->problem->penalty;
    // On a second attempt, a coefficient at zero is expected to grow as large as the others.
    double largest = 0;
    double largest_unscaled = 0;
    for (int64_t j = 0; envelope->system.method == NORMAL_QR && j < penalty->size; j++) {
        largest = fmax(largest, fabs(envelope->b[j]));
        largest_unscaled =
            fmax(largest_unscaled, fabs(envelope->b[j]) * envelope->problem->design.scale[j]);
    }
    for (int64_t j = 0; j < penalty->size; j++) {
        double expected = fmin(largest, largest_unscaled / envelope->problem->design.scale[j]);
        envelope->tau[j] = fmin(wanted, bearable / square(fmax(fabs(envelope->b[j]), expected)));
    }
}

static vadmm_status minimise_envelope(Method *method, int64_t steps_left, int64_t *steps,
                                      Error *error) {
    Envelope *envelope = &method->envelope;
    choose_tau(method);
    envelope_measure(envelope);
    bool solved = false;
    int64_t most_steps =
        min_count(steps_left, 50 + 2 * min_count(envelope->problem->design.size, 200));
    for (*steps = 0; !solved && *steps < most_steps && !control_halts(method->control); ++*steps)
        TRY(envelope_step(envelope, &solved, error));
    return VADMM_OK;
}

// Stiffer envelopes make the updates converge faster and Newton's method slower, and they magnify
// rounding, so they stiffen only while the updates are slow.
static void update(Method *method, double progress, int64_t steps) {
    Envelope *envelope = &method->envelope;
    int64_t size = envelope->problem->design.size;
    vector_copy(problem_rows(envelope->problem), envelope->rows.slope, envelope->rows.multiplier);
    vector_copy(size, envelope->penalty_slope, envelope->u);
    vector_copy(size, envelope->b, envelope->anchor);
    double growth = progress < 0.02 ? 1 : steps <= EASY_STEPS ? 8 : 3;
    if (method->stiffness < 1e5)
        method->stiffness *= sqrt(growth);
    if (method->stiffness < 1e5 && method->slack > 1e-3 * method->gap)
        envelope->rows.sigma *= growth;
    envelope->proximal =
        fmax(envelope->proximal / (steps <= EASY_STEPS ? 30 : 3), 1e-28 * method->first_level);
}

// Where QR is needed, most of the miss of stationarity is rounding that the certificate repairs.
static double merit_of(const Method *method) {
    return method->envelope.system.method == NORMAL_QR ? method->slack + 1e-4 * method->gap
                                                       : method->gap;
}

static bool fits_exactly(const Method *method) {
    const Problem *problem = method->task->problem;
    double ulp = DBL_EPSILON * problem->target_spread;
    return penalty_value(&problem->penalty, method->envelope.z) == 0 &&
           method->objective <=
               (problem_has_kinks(problem) ? ulp * problem_slope_range(problem) : square(ulp));
}

static vadmm_status run(Method *method, Polished *point, bool *converged, Error *error) {
    const MultiplierTask *task = method->task;
    const Envelope *envelope = &method->envelope;
    double best = INFINITY;
    double last = INFINITY;
    start(method, point);
    for (int updates = 0, idle = 0; updates < MOST_UPDATES && idle < MOST_IDLE_UPDATES; updates++) {
        int64_t steps = 0;
        TRY(minimise_envelope(method, method->control->settings->max_iterations - point->steps,
                              &steps, error));
        point->steps += steps;
        assess(method);
        double merit = merit_of(method);
        idle = merit < 0.7 * best ? 0 : idle + 1;
        bool escaped = !(method->moved <= task->reach);
        if (merit < best || escaped) {
            best = merit;
            vector_copy(task->problem->design.size, envelope->z, point->z);
            vector_copy(problem_rows(task->problem), envelope->rows.slope, point->dual);
        }
        *converged =
            !escaped && (method->gap <= task->goal * method->objective || fits_exactly(method));
        if (*converged || escaped || polish_must_end(method->control, point))
            break;
        update(method, updates == 0 ? 1 : method->gap / last, steps);
        last = method->gap;
    }
    return VADMM_OK;
}

vadmm_status multipliers_solve(const MultiplierTask *task, Control *control, Polished *point,
                               bool *converged, Error *error) {
    const Problem *problem = task->problem;
    Arena arena = {0};
    Method method = {.task = task, .control = control};
    method.eta = ARENA_NEW(&arena, double, problem_rows(problem));
    method.first_eta = ARENA_NEW(&arena, double, problem_rows(problem));
    ProblemShape shape = shape_measure(problem->team, &problem->design);
    NormalMethod linear = plan_envelope_solver(&shape, problem, task->effort);
    vadmm_status status =
        envelope_create(problem, task->linear, linear, &arena, &method.envelope, error);
    if (status == VADMM_OK)
        status = run(&method, point, converged, error);
    normal_destroy(&method.envelope.system);
    arena_free(&arena);
    return status;
}
