#include "solve/plan.h"

#include "base/vector.h"
#include "problem/normal_system.h"

// Up to this size a factorisation takes about a millisecond, whatever the data.
enum { ALWAYS_DENSE_SIZE = 400 };
// Multiply-adds of a Cholesky factorisation in the time that a pass spends on one entry.
static const double FACTOR_SPEED = 8;
// A diagonal metric needs some tens of passes more than the curvature does.
static const double METRIC_PASSES = 30;

// A sample of 64 rows for each column shrinks the error about fivefold in an iteration. With under
// 8 of its own, a rank's metric would be far from its Hessian.
static const double SAMPLE_PER_COLUMN = 64;
static const double LEAST_OWN_SAMPLE_PER_COLUMN = 8;
// Below this many entries a pass takes about a millisecond, and is not worth saving.
static const double SMALL_DATA = 1e6;

// With this many rows for each column, the mean of a loss with kinks is as good as smooth.
static const double SMOOTHING_ROWS_PER_COLUMN = 30;
// Under the adaptive rule; the other rules stop at their tolerance, and this limit is a safeguard.
enum { ADAPTIVE_STEPS = 10, ADAPTIVE_EPOCHS = 2, MOST_INNER_STEPS = 500 };
// The x-step's own Hessian and its factor take 64 MB at this size.
enum { LARGEST_HESSIAN = 2048 };

// With L at the Hessian, a relaxation of r shrinks the error by 1 - r / 2 in each iteration, and
// the iteration's bound needs r <= 2. The other value is the middle of the range that Boyd, Parikh,
// Chu, Peleato and Eckstein (2011, section 3.4.3) report, rounded up.
static const double NEWTON_RELAXATION = 1.9;
static const double USUAL_RELAXATION = 1.7;

bool plan_affords_dense(const PlanShape *shape, double passes) {
    double size = (double)shape->size;
    if (shape->size <= ALWAYS_DENSE_SIZE || shape->size > DENSE_SIZE_LIMIT)
        return shape->size <= ALWAYS_DENSE_SIZE;
    double cost = shape->gram_cost + size * size * (size / 6 / FACTOR_SPEED + 8);
    return cost <= passes * (shape->own_entries + 4 * shape->own_rows + 16 * size);
}

int64_t plan_sample_stride(const PlanShape *shape, double own_rows) {
    double stride = fmin(shape->rows / SAMPLE_PER_COLUMN, own_rows / LEAST_OWN_SAMPLE_PER_COLUMN);
    return max_count((int64_t)(stride / (double)shape->size), 1);
}

// Someone who names a simple metric or the residual rule wants to see what those do.
bool plan_hands_over(const FitSettings *settings) {
    return settings->polish && settings->stop == STOP_ON_GAP && settings->metric != METRIC_SCALAR &&
           settings->metric != METRIC_DIAGONAL;
}

// Tall dense data is larger than its square matrix, and sampling keeps that cheap.
static MetricChoice choose_metric(const PlanShape *shape, MetricChoice asked) {
    if (asked == METRIC_SCALAR || asked == METRIC_DIAGONAL)
        return asked;
    if (shape->size > DENSE_SIZE_LIMIT)
        return METRIC_DIAGONAL;
    bool tall = !shape->sparse && shape->rows >= (double)shape->size;
    bool wanted = asked == METRIC_CURVATURE || tall || shape->has_gram;
    return wanted || plan_affords_dense(shape, METRIC_PASSES) ? METRIC_CURVATURE : METRIC_DIAGONAL;
}

// In the curvature metric a second inner step costs a pass, as a whole further iteration does, and
// gains less. Beside that one step the z-step is solved closely enough to keep Newton's rate.
static void choose_x_step(const PlanShape *shape, const FitSettings *settings, int64_t failures,
                          Plan *plan) {
    bool kinks = isinf(settings->loss.type->max_curvature);
    bool curvature = plan->metric == METRIC_CURVATURE;
    bool adaptive = settings->accuracy == ACCURACY_ADAPTIVE;
    bool averaged = kinks && curvature && failures == 0 &&
                    shape->rows >= SMOOTHING_ROWS_PER_COLUMN * (double)shape->size;
    if (!kinks || averaged)
        plan->smooth_steps = !adaptive ? MOST_INNER_STEPS : curvature ? 1 : ADAPTIVE_STEPS;
    if (kinks && !(averaged && adaptive))
        plan->epochs = adaptive ? ADAPTIVE_EPOCHS : MOST_INNER_STEPS;
    plan->monotone = curvature && plan->smooth_steps > 0;
    plan->defers_error = plan->monotone && adaptive;
    plan->forms_hessian = !kinks && !plan->defers_error && !shape->has_gram &&
                          shape->size <= LARGEST_HESSIAN &&
                          (!adaptive || plan_affords_dense(shape, METRIC_PASSES));
    double basis = fmin(shape->own_rows, (double)shape->size) * (double)shape->size;
    plan->has_basis = kinks && !adaptive && basis <= square(DENSE_SIZE_LIMIT);
    plan->inner_share = plan->monotone ? 1e-8 : kinks ? 1e-4 : 1e-2;
}

// The dual ascent inverts the metric, which must then be accurate. So must a second attempt's.
static void choose_quality(const PlanShape *shape, int64_t failures, Plan *plan) {
    double entries = shape->own_entries + shape->own_rows;
    bool rough = plan->monotone && !shape->has_gram && failures == 0 && entries > SMALL_DATA;
    plan->sample_stride = rough ? (double)plan_sample_stride(shape, shape->own_rows) : 1;
    plan->quality = !rough                    ? QUALITY_DOUBLE
                    : plan->sample_stride > 1 ? QUALITY_SAMPLED
                                              : QUALITY_SINGLE;
    plan->metric_passes = shape->gram_cost / fmax(entries, 1);
}

// Convergence is proved for a long dual step, the relative rule or relaxation, not for two at once.
static double choose_relaxation(const FitSettings *settings, const Plan *plan) {
    if (settings->dual_step != 1 || settings->accuracy == ACCURACY_RELATIVE ||
        plan->smooth_steps == 0)
        return 1;
    return plan->monotone ? NEWTON_RELAXATION : USUAL_RELAXATION;
}

Plan plan_choose(const PlanShape *shape, const FitSettings *settings, const PenaltyType *penalty,
                 int64_t failures) {
    Plan plan = {.metric = choose_metric(shape, settings->metric),
                 .hands_over = plan_hands_over(settings)};
    plan.metric_refused = settings->metric == METRIC_CURVATURE && plan.metric != METRIC_CURVATURE;
    choose_x_step(shape, settings, failures, &plan);
    choose_quality(shape, failures, &plan);
    plan.relaxation = choose_relaxation(settings, &plan);
    plan.z_step = plan.metric != METRIC_CURVATURE      ? Z_STEP_PROX
                  : penalty_is_coordinatewise(penalty) ? Z_STEP_ACTIVE_SET
                                                       : Z_STEP_SEMISMOOTH_NEWTON;
    // Both save passes, and both rest on a loss that is close to its quadratic model.
    bool saves_passes = plan.quality != QUALITY_DOUBLE && !loss_has_linear_pieces(&settings->loss);
    plan.samples_start = saves_passes && plan.quality == QUALITY_SAMPLED && plan.defers_error;
    plan.may_close = saves_passes && settings->stop == STOP_ON_GAP && settings->rho == 1;
    return plan;
}

const char *plan_metric_name(const Plan *plan) {
    return plan->metric == METRIC_CURVATURE  ? "curvature"
           : plan->metric == METRIC_DIAGONAL ? "diagonal"
                                             : "scalar";
}

const char *plan_x_step_name(const Plan *plan) {
    return plan->epochs == 0         ? "quasi-newton"
           : plan->smooth_steps == 0 ? "dual-ascent"
                                     : "quasi-newton, dual-ascent";
}

const char *plan_z_step_name(const Plan *plan) {
    static const char *const NAMES[] = {"prox", "active-set", "semismooth-newton"};
    return NAMES[plan->z_step];
}
