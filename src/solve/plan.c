// The part of the plan that chooses the iteration and the polish.
#include "solve/plan.h"

#include "base/vector.h"
#include "linalg/sliced_rows.h"
#include "problem/normal_system.h"
#include "solve/plan_costs.h"

// Up to this size a factorisation takes about a millisecond, whatever the data.
enum { ALWAYS_DENSE_SIZE = 400 };
// Multiply-adds of a Cholesky factorisation in the time that a pass spends on one entry.
static const double FACTOR_SPEED = 8;
// On real text a diagonal metric takes about this many passes more than the curvature does. Along a
// path it takes more for each lambda, since only the curvature gains from a good start.
static const double DIAGONAL_PASSES = 150;
// Where conjugate gradients can follow it, the two break even at this many passes, and this many
// for each lambda of a path: a metric is formed several times, and each of its iterations reads a
// square matrix ten times.
static const double ORTHANT_PASSES = 24;
static const double ORTHANT_PASSES_ON_PATH = 10;
// An x-step forms its own Hessian only if that costs no more than a few steps' passes.
static const double METRIC_PASSES = 30;

// A sample of 64 rows for each column shrinks the error about fivefold in an iteration. With under
// 16 of its own, a rank's metric is far enough from its Hessian to cost an iteration.
static const double SAMPLE_PER_COLUMN = 64;
static const double LEAST_OWN_SAMPLE_PER_COLUMN = 16;

// The entries of the dense rows that the root may gather for a polish.
static const double MOST_GATHERED = 2e6;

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

bool plan_affords_dense(const ProblemShape *shape, double passes) {
    double size = (double)shape->size;
    if (shape->size <= ALWAYS_DENSE_SIZE || shape->size > DENSE_SIZE_LIMIT)
        return shape->size <= ALWAYS_DENSE_SIZE;
    double cost = shape->gram_cost + size * size * (size / 6 / FACTOR_SPEED + 8);
    return cost <= passes * (pass_cost(shape) + shape->wait);
}

// A sparse column is in few of a sample's rows. So that sample grows to make up for it, until its
// products cost as much as a pass.
int64_t plan_sample_stride(const ProblemShape *shape, double own_rows) {
    double size = (double)shape->size;
    double stride =
        fmin(shape->rows / SAMPLE_PER_COLUMN, own_rows / LEAST_OWN_SAMPLE_PER_COLUMN) / size;
    double entries = shape->own_entries + shape->own_rows + 1;
    if (shape->sparse)
        stride = fmin(stride, fmax(stride * entries / (size * shape->own_rows + 1),
                                   shape->gram_cost / entries));
    return max_count((int64_t)stride, 1);
}

// Someone who names a simple metric or the residual rule wants to see what those do.
bool plan_hands_over(const FitSettings *settings) {
    return settings->polish && settings->stop == STOP_ON_GAP && settings->metric != METRIC_SCALAR &&
           settings->metric != METRIC_DIAGONAL;
}

static bool is_tall_and_dense(const ProblemShape *shape) {
    return !shape->sparse && shape->rows >= (double)shape->size;
}

// The curvature metric and its factors are three squares. Beside sparse rows they may take 10 MB
// and half as much as those, or more where they save rounds on a slow network.
static bool squares_outweigh_rows(const ProblemShape *shape) {
    return shape->sparse && shape->wait == 0 &&
           24 * square((double)shape->size) > 1e7 + 6 * shape->own_entries;
}

static bool suits_orthants(const ProblemShape *shape, const FitSettings *settings,
                           const Penalty *penalty, int64_t failures) {
    return failures == 0 && plan_hands_over(settings) && settings->metric == METRIC_AUTO &&
           !isinf(settings->loss.type->max_curvature) && penalty_is_coordinatewise(penalty->type) &&
           !penalty->lower && !shape->has_gram &&
           (shape->size > DENSE_SIZE_LIMIT || !is_tall_and_dense(shape)) &&
           (squares_outweigh_rows(shape) ||
            !plan_affords_dense(shape,
                                ORTHANT_PASSES + ORTHANT_PASSES_ON_PATH * (double)shape->lambdas));
}

static int64_t count_penalised(const Penalty *penalty) {
    int64_t count = 0;
    for (int64_t j = 0; j < penalty->size; j++)
        count += !penalty_is_free(penalty, j);
    return count;
}

static bool has_few_products(const ProblemShape *shape) {
    return shape->sparse && shape->gram_cost < shape->own_rows * square((double)shape->size) / 50;
}

// From 3 columns a row, squares of the rows are the cheaper. The root holds the rows twice.
NormalMethod plan_interior_solver(const ProblemShape *shape, const Penalty *penalty) {
    double size = (double)shape->size;
    bool wide = size >= 3 * shape->rows && size > 100 && shape->rows * size <= MOST_GATHERED;
    bool few_free = size - (double)count_penalised(penalty) <= shape->rows;
    if (wide && few_free)
        return NORMAL_BY_ROWS;
    return has_few_products(shape) && penalty_is_coordinatewise(penalty->type) ? NORMAL_SPARSE
                                                                               : NORMAL_CHOLESKY;
}

// An interior-point method takes about 15 factorisations on all rows, whatever its start. Newton's
// method of multipliers takes more, so it wins only where it can keep to a narrow band of rows. On
// indicators, whose ties cost it hundreds of steps, the band must be narrower still.
static bool suits_interior(const ProblemShape *shape, const FitSettings *settings,
                           const Penalty *penalty) {
    bool has_shares = penalty->type == &KSUPPORT_PENALTY && count_penalised(penalty) > penalty->k;
    if (!isinf(settings->loss.type->max_curvature) || penalty_is_constrained(penalty) ||
        !(has_shares || penalty_is_coordinatewise(penalty->type)))
        return false;
    double widest_band = has_few_products(shape) ? 0.1 : 0.25;
    return plan_interior_solver(shape, penalty) == NORMAL_BY_ROWS ||
           (plan_polish_solver(shape, &settings->loss, 0) == NORMAL_CHOLESKY &&
            (plan_band_share(shape, &settings->loss) >= widest_band ||
             shape->entries <= SMALL_DATA / 10));
}

// A square metric would then cost more than the whole polish.
static bool suits_rows(const ProblemShape *shape, const FitSettings *settings,
                       const Penalty *penalty, int64_t failures) {
    return failures == 0 && plan_hands_over(settings) && settings->metric == METRIC_AUTO &&
           shape->rows < (double)shape->size && suits_interior(shape, settings, penalty);
}

// Tall dense data is larger than its square matrix, and sampling keeps that cheap.
static MetricChoice choose_metric(const ProblemShape *shape, const FitSettings *settings,
                                  const Penalty *penalty, int64_t failures) {
    MetricChoice asked = settings->metric;
    if (asked == METRIC_SCALAR || asked == METRIC_DIAGONAL)
        return asked;
    if (shape->size > DENSE_SIZE_LIMIT || suits_orthants(shape, settings, penalty, failures) ||
        suits_rows(shape, settings, penalty, failures))
        return METRIC_DIAGONAL;
    bool wanted = asked == METRIC_CURVATURE || is_tall_and_dense(shape) || shape->has_gram;
    double passes = DIAGONAL_PASSES * (double)(1 + 4 * shape->lambdas);
    return wanted || plan_affords_dense(shape, passes) ? METRIC_CURVATURE : METRIC_DIAGONAL;
}

// In the curvature metric a second inner step costs a pass, as a whole further iteration does, and
// gains less. Beside that one step the z-step is solved closely enough to keep Newton's rate.
static void choose_x_step(const ProblemShape *shape, const FitSettings *settings, int64_t failures,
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
static void choose_quality(const ProblemShape *shape, int64_t failures, Plan *plan) {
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

// On tall data the rows' slopes undo each other, and dual ascent takes several times as long as
// conjugate gradients. Along a path those gain more from their start, wherever they can slice rows.
static bool orthants_beat_ascent(const ProblemShape *shape, const FitSettings *settings,
                                 const Penalty *penalty) {
    bool sliced_path = shape->lambdas > 0 && shape->size <= SLICED_COLUMN_LIMIT;
    return (shape->rows >= (double)shape->size || sliced_path) &&
           suits_orthants(shape, settings, penalty, 0);
}

// Dual ascent needs about 1 + |row|^2 curvature / (lambda rows) epochs for each digit, and as the
// ranks take turns, it suits few of them. Kinks have no curvature, and no cheaper way.
static bool suits_ascent(const ProblemShape *shape, const FitSettings *settings,
                         const Penalty *penalty) {
    if (!penalty_is_ridge(penalty) || penalty_is_constrained(penalty) || !shape->sparse ||
        !settings->loss.type->prox || plan_affords_dense(shape, 3000) ||
        orthants_beat_ascent(shape, settings, penalty))
        return false;
    double response = 0;
    for (int64_t j = 0; j < shape->size - 1; j++)
        response += 1 / penalty_coordinate(penalty, j).l2;
    double curvature = settings->loss.type->max_curvature;
    double ranks = shape->entries / shape->own_entries;
    return isinf(curvature) ? isfinite(response) && ranks <= 16
                            : ranks * (1 + response * curvature / shape->rows) <= 12;
}

// These polishes gain little from a better start. The iteration's dual ascent is the first
// part of the polish's.
static void choose_hand_over(const ProblemShape *shape, const FitSettings *settings,
                             const Penalty *penalty, int64_t failures, Plan *plan) {
    if (!plan->hands_over || failures > 0 || settings->accuracy != ACCURACY_ADAPTIVE)
        return;
    if (plan->metric == METRIC_DIAGONAL && suits_ascent(shape, settings, penalty)) {
        plan->smooth_steps = 0;
        plan->epochs = 1;
        plan->forms_hessian = false;
        plan->hands_over_at = 1;
    } else if (suits_interior(shape, settings, penalty)) {
        plan->hands_over_at = shape->lambdas > 0 ? 2 : 1;
    } else if (suits_orthants(shape, settings, penalty, failures)) {
        plan->smooth_steps = 2;
        plan->forms_hessian = false;
        plan->hands_over_at = shape->lambdas > 0 ? 1 : 2;
        plan->keeps_pass = true;
    }
}

// From an extrapolated start most lambdas need one Newton step. After a restart z itself solves the
// x-step, so no rank factors its L. An iteration's products with squares cost about 4 size^2.
static void choose_restarts(const ProblemShape *shape, const FitSettings *settings,
                            int64_t failures, Plan *plan) {
    double size = (double)shape->size;
    plan->restarts = shape->lambdas > 0 && plan->defers_error && failures == 0 &&
                     !shape->has_gram && !loss_has_linear_pieces(&settings->loss) &&
                     settings->stop == STOP_ON_GAP && settings->rho == 1 &&
                     settings->dual_step == 1;
    plan->may_close |= plan->restarts;
    plan->samples_start &= !plan->restarts;
    plan->metric_iterations = (shape->gram_cost + size * size * (size / 6 / FACTOR_SPEED + 8)) /
                              (2 * shape->own_entries + 20 * shape->own_rows + 4 * size * size);
}

Plan plan_choose(const ProblemShape *shape, const FitSettings *settings, const Penalty *penalty,
                 int64_t failures) {
    Plan plan = {.metric = choose_metric(shape, settings, penalty, failures),
                 .hands_over = plan_hands_over(settings)};
    plan.metric_refused = settings->metric == METRIC_CURVATURE && plan.metric != METRIC_CURVATURE;
    choose_x_step(shape, settings, failures, &plan);
    choose_hand_over(shape, settings, penalty, failures, &plan);
    choose_quality(shape, failures, &plan);
    plan.relaxation = choose_relaxation(settings, &plan);
    plan.z_step = plan.metric != METRIC_CURVATURE            ? Z_STEP_PROX
                  : penalty_is_coordinatewise(penalty->type) ? Z_STEP_ACTIVE_SET
                                                             : Z_STEP_SEMISMOOTH_NEWTON;
    // Both save passes, and both rest on a loss that is close to its quadratic model.
    bool saves_passes = plan.quality != QUALITY_DOUBLE && !loss_has_linear_pieces(&settings->loss);
    plan.samples_start = saves_passes && plan.quality == QUALITY_SAMPLED && plan.defers_error;
    plan.may_close = saves_passes && settings->stop == STOP_ON_GAP && settings->rho == 1;
    choose_restarts(shape, settings, failures, &plan);
    return plan;
}

// Half the tolerance leaves room for the certificate's repair. Each setback shows the estimate to
// be too kind, and costs about one iteration at the Hessian to make up for.
double plan_goal(double tolerance, const Attempts *attempts) {
    double goal = tolerance / 2;
    for (int64_t setback = 0; setback < min_count(attempts->misses + attempts->failures, 3);
         setback++)
        goal /= 30;
    return goal;
}

// Rounds without a polish are cheaper, and gain less.
bool plan_gives_up(const FitSettings *settings, const Attempts *attempts) {
    return attempts->idle >= (settings->polish ? 4 : 20);
}

static bool is_linear_system(const Penalty *penalty) {
    for (int64_t j = 0; j < penalty->size; j++)
        if (penalty_coordinate(penalty, j).l1 > 0 || penalty_is_constrained(penalty))
            return false;
    return true;
}

// One miss is cured by a lower goal, and so are two of a path's bolder estimate. A simple metric
// that was asked for gets 2,000 iterations.
static bool needs_polish(const ProblemShape *shape, const FitSettings *settings,
                         const Attempts *attempts, RunEnd end) {
    if (end == RUN_REACHED)
        return attempts->misses >= (shape->lambdas > 0 && !shape->has_gram ? 3 : 2) ||
               attempts->failures > 0;
    return end == RUN_STALLED ||
           (end == RUN_PAUSED && (plan_hands_over(settings) || attempts->iterations >= 2000));
}

// On small data of up to 600 columns, full precision costs a few milliseconds and is given unasked.
PolishPlan plan_polish(const ProblemShape *shape, const FitSettings *settings,
                       const Penalty *penalty, const Attempts *attempts, RunEnd end, bool loose,
                       bool lone) {
    if (!settings->polish || attempts->iterations >= settings->max_iterations)
        return (PolishPlan){0};
    PolishPlan plan = {.needed = needs_polish(shape, settings, attempts, end)};
    bool cheap = lone && shape->size <= 600 && shape->entries <= SMALL_DATA;
    plan.least_squares =
        settings->loss.type->quadratic && penalty_is_coordinatewise(penalty->type) &&
        shape->size <= DENSE_SIZE_LIMIT && !loose && (plan.needed || (end == RUN_REACHED && cheap));
    plan.ascent = plan.needed && attempts->failures == 0 && suits_ascent(shape, settings, penalty);
    plan.interior = plan.needed && !plan.ascent && attempts->failures == 0 &&
                    !attempts->cut_short && suits_interior(shape, settings, penalty);
    plan.orthants =
        plan.needed && !plan.ascent && suits_orthants(shape, settings, penalty, attempts->failures);
    plan.least_squares &= !plan.orthants;
    plan.newton = plan.needed && !plan.ascent && !plan.orthants &&
                  !(plan.least_squares && is_linear_system(penalty));
    return plan;
}

// After the iterations, residuals are off by about sqrt(columns / rows) of their size, so that
// share of the rows may yet cross a kink (Portnoy and Koenker 1997).
double plan_band_share(const ProblemShape *shape, const Loss *loss) {
    if (!isinf(loss->type->max_curvature))
        return 1;
    return 2 * sqrt((double)shape->size / shape->rows) + 50 / shape->rows;
}

// Cholesky where it costs no more than so many passes of conjugate gradients, which need at most
// about two for each row. Each unit of effort moves one method up, but QR gains nothing on wide
// data.
static NormalMethod choose_solver(const ProblemShape *shape, double passes, int64_t effort) {
    if (shape->size > DENSE_SIZE_LIMIT)
        return NORMAL_ITERATIVE;
    bool wide = shape->size > ALWAYS_DENSE_SIZE && shape->rows < (double)shape->size;
    int64_t first = plan_affords_dense(shape, fmin(passes, 2 * shape->rows));
    return (NormalMethod)min_count(wide ? NORMAL_CHOLESKY : NORMAL_QR, first + effort);
}

// Smoothed kinks make a system that conjugate gradients take ten times as long over.
NormalMethod plan_polish_solver(const ProblemShape *shape, const Loss *loss, int64_t effort) {
    return choose_solver(shape, loss_has_linear_pieces(loss) ? 3000 : 300, effort);
}

// The sparse factor is of uncentred columns, which is less accurate.
static NormalMethod sparse_at_first(const ProblemShape *shape, NormalMethod method,
                                    int64_t effort) {
    bool pays = shape->size > 64 && has_few_products(shape);
    return method == NORMAL_CHOLESKY && effort == 0 && pays ? NORMAL_SPARSE : method;
}

NormalMethod plan_envelope_solver(const ProblemShape *shape, const Problem *problem,
                                  int64_t effort) {
    NormalMethod method = plan_polish_solver(shape, &problem->loss, effort);
    return penalty_is_coordinatewise(problem->penalty.type) ? sparse_at_first(shape, method, effort)
                                                            : method;
}

NormalMethod plan_repair_solver(const ProblemShape *shape, int64_t effort) {
    return sparse_at_first(shape, choose_solver(shape, 300, effort), effort);
}

const char *plan_metric_name(const Plan *plan) {
    return plan->metric == METRIC_CURVATURE  ? "curvature"
           : plan->metric == METRIC_DIAGONAL ? "diagonal"
                                             : "scalar";
}

const char *plan_x_step_name(const Plan *plan) {
    if (plan->epochs + plan->smooth_steps == 0)
        return "solved by the restart";
    return plan->epochs == 0         ? "quasi-newton"
           : plan->smooth_steps == 0 ? "dual-ascent"
                                     : "quasi-newton, dual-ascent";
}

const char *plan_z_step_name(const Plan *plan) {
    static const char *const NAMES[] = {"prox", "active-set", "semismooth-newton"};
    return NAMES[plan->z_step];
}
