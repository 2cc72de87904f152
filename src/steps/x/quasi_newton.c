#include "steps/x/quasi_newton.h"

#include <float.h>

#include "base/vector.h"
#include "linalg/gram.h"
#include "linalg/line_search.h"

enum { PAIRS = 6, MOST_IDLE_STEPS = 10, MOST_WITNESSES = 10 };
static const double LOOSENESS = 4;
// With a recent Hessian a step divides eps by at least this. One that does not is slow.
static const double QUICK_GAIN = 1000;

typedef struct {
    double *point, *loss_gradient;
    double *coupling; // the gradient of the subproblem's other terms
    double *gradient; // the sum of the two
    double loss, prediction_square;
    double error; // the bound on eps
} Probe;

typedef struct {
    double *values, *row_curvature;
    GramWorkspace gram;
    Cholesky factor;
    bool valid;
    double cost, slow_steps; // the passes to form it, and the slow steps since
} Hessian;

// An estimate of 2 eps that is under unit^2 times the size of the objective's terms is rounding.
// Up to unit times that size it may be, and is taken to be once it has ceased to fall.
typedef struct {
    double unit, magnitude, best;
    int idle;
} RoundingTest;

struct QuasiNewton {
    const Problem *problem;
    const Cholesky *metric;
    QuasiNewtonSettings settings;
    int64_t size;
    const Subproblem *subproblem; // during a solve
    Probe current, trial;
    bool has_current;
    bool pending, unchecked; // the last step awaits its pass; or needs none
    Evaluation evaluation;
    double *direction, *image, *scratch;   // a step is along -direction; image = metric * direction
    double *moves[PAIRS], *changes[PAIRS]; // a ring of steps and their changes of gradient
    double products[PAIRS];
    int64_t pairs; // ever stored under this preconditioner
    double scale;  // the first guess of the inverse Hessian is scale / preconditioner
    Hessian hessian;
    RoundingTest rounding;
};

static void allocate_hessian(QuasiNewton *solver, Arena *arena) {
    const Design *design = &solver->problem->design;
    Hessian *hessian = &solver->hessian;
    double size = (double)design->size;
    hessian->values = ARENA_NEW(arena, double, design->size * design->size);
    hessian->row_curvature = ARENA_NEW(arena, double, design->matrix.rows);
    gram_allocate(&hessian->gram, design->size, false, arena);
    cholesky_allocate(&hessian->factor, OPERATOR_DENSE, solver->size, arena);
    hessian->factor.source = operator_dense(solver->size, solver->size, hessian->values);
    hessian->cost = (gram_cost(design) + size * size * size / 48) /
                    ((double)(matrix_entries(&design->matrix) + design->matrix.rows) + size);
}

// Vectors have the design's size, so that a pass finds a zero for an intercept that x lacks.
QuasiNewton *quasi_newton_create(const Problem *problem, int64_t size, const Cholesky *metric,
                                 const QuasiNewtonSettings *settings, Arena *arena) {
    QuasiNewton *solver = ARENA_NEW(arena, QuasiNewton, 1);
    if (!solver)
        return NULL;
    *solver =
        (QuasiNewton){.problem = problem, .metric = metric, .settings = *settings, .size = size};
    double **vectors[] = {&solver->current.point,    &solver->current.loss_gradient,
                          &solver->current.coupling, &solver->current.gradient,
                          &solver->trial.point,      &solver->trial.loss_gradient,
                          &solver->trial.coupling,   &solver->trial.gradient,
                          &solver->direction,        &solver->image,
                          &solver->scratch};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, problem->design.size);
    for (int pair = 0; pair < PAIRS; pair++) {
        solver->moves[pair] = ARENA_NEW(arena, double, size);
        solver->changes[pair] = ARENA_NEW(arena, double, size);
    }
    if (settings->forms_hessian)
        allocate_hessian(solver, arena);
    quasi_newton_forget(solver);
    return solver;
}

void quasi_newton_forget(QuasiNewton *solver) {
    solver->pairs = 0;
    solver->scale = solver->settings.first_length;
    solver->hessian.valid = false;
}

// The loss's Hessian does not depend on z or y, so the pairs serve later subproblems too.
void quasi_newton_archive(QuasiNewton *solver, Archive *archive) {
    int64_t size = solver->size;
    archive_flag(archive, &solver->has_current);
    ARCHIVE_VALUE(archive, solver->current.loss);
    ARCHIVE_VALUE(archive, solver->current.prediction_square);
    ARCHIVE_ARRAY(archive, solver->current.point, size);
    ARCHIVE_ARRAY(archive, solver->current.loss_gradient, size);
    ARCHIVE_VALUE(archive, solver->pairs);
    ARCHIVE_VALUE(archive, solver->scale);
    ARCHIVE_VALUE(archive, solver->products);
    for (int pair = 0; pair < PAIRS; pair++) {
        ARCHIVE_ARRAY(archive, solver->moves[pair], size);
        ARCHIVE_ARRAY(archive, solver->changes[pair], size);
    }
    ARCHIVE_VALUE(archive, solver->hessian.slow_steps);
    archive_flag(archive, &solver->hessian.valid);
    archive->failed |= solver->pairs < 0 || (solver->hessian.valid && !solver->hessian.values);
    if (solver->hessian.valid)
        ARCHIVE_ARRAY(archive, solver->hessian.factor.factor, size * size);
}

static double inverse_form(const QuasiNewton *solver, const Cholesky *factor, const double *of) {
    vector_copy(solver->size, of, solver->scratch);
    return cholesky_inverse_form(factor, solver->scratch);
}

static void bound_error(const QuasiNewton *solver, Probe *probe) {
    probe->error = inverse_form(solver, solver->metric, probe->gradient) / 2;
}

static void take_evaluation(const QuasiNewton *solver, const Evaluation *from, Probe *probe) {
    probe->loss = from->loss;
    probe->prediction_square = from->prediction_square;
    vector_copy(solver->size, from->gradient, probe->loss_gradient);
    vector_combine(solver->size, from->gradient, 1, probe->coupling, probe->gradient);
}

static Evaluation *trial_evaluation(QuasiNewton *solver) {
    solver->evaluation = (Evaluation){.problem = solver->problem,
                                      .gradient = solver->trial.loss_gradient,
                                      .point = solver->trial.point};
    return &solver->evaluation;
}

static void evaluate_trial(QuasiNewton *solver) {
    const QuasiNewtonSettings *settings = &solver->settings;
    Evaluation *evaluation = trial_evaluation(solver);
    if (settings->evaluate_single)
        settings->evaluate_single(settings->context, evaluation, solver->trial.point);
    else
        evaluate(evaluation, solver->trial.point);
    take_evaluation(solver, evaluation, &solver->trial);
}

static void accept_trial(QuasiNewton *solver) {
    Probe spare = solver->current;
    solver->current = solver->trial;
    solver->trial = spare;
    solver->has_current = true;
}

static void form_coupling(const QuasiNewton *solver, const Subproblem *subproblem, Probe *probe) {
    vector_combine(solver->size, probe->point, -1, subproblem->anchor, solver->scratch);
    operator_apply_symmetric(&subproblem->metric, solver->scratch, probe->coupling);
    vector_add(solver->size, 1, subproblem->slope, probe->coupling);
    vector_combine(solver->size, probe->loss_gradient, 1, probe->coupling, probe->gradient);
}

bool quasi_newton_start_is_exact(const QuasiNewton *solver) {
    const Evaluation *start = solver->settings.start;
    bool exact = start && !start->gradient_weight;
    for (int64_t j = 0; exact && j < solver->size; j++)
        exact = start->gradient[j] == -solver->settings.start_coupling[j];
    return exact;
}

// A single step, or one from a sampled gradient, starts at the offered point.
static bool takes_one_step(const QuasiNewton *solver) {
    const QuasiNewtonSettings *settings = &solver->settings;
    return settings->defers && (settings->most_steps == 1 || settings->start->gradient_weight);
}

// The last solution and the offered point both come with their gradients, so the better is free.
static void choose_start(QuasiNewton *solver, const Subproblem *subproblem, const double *x) {
    const Evaluation *offered = solver->settings.start;
    bool single = takes_one_step(solver);
    if (solver->has_current && !single) {
        form_coupling(solver, subproblem, &solver->current);
        bound_error(solver, &solver->current);
    }
    if (solver->has_current && !offered)
        return;
    vector_copy(solver->size, offered ? offered->point : x, solver->trial.point);
    if (offered) {
        vector_copy(solver->size, solver->settings.start_coupling, solver->trial.coupling);
        take_evaluation(solver, offered, &solver->trial);
    } else {
        form_coupling(solver, subproblem, &solver->trial);
        evaluate_trial(solver);
    }
    if (!single)
        bound_error(solver, &solver->trial);
    if (single || !solver->has_current || !(solver->current.error <= solver->trial.error))
        accept_trial(solver);
}

// A Hessian is formed once slow steps have cost as much as it does, so at most half is wasted.
static void count_slow_step(QuasiNewton *solver, const Subproblem *subproblem) {
    const Problem *problem = solver->problem;
    Hessian *hessian = &solver->hessian;
    int64_t size = solver->size;
    if (!hessian->values || ++hessian->slow_steps < hessian->cost)
        return;
    Evaluation at = {problem, solver->scratch, .curvature = hessian->row_curvature};
    evaluate(&at, solver->current.point);
    for (int64_t i = 0; i < problem_rows(problem); i++)
        hessian->row_curvature[i] *= problem->weight[i];
    hessian->gram.stop = hessian->factor.stop = subproblem->stop;
    gram_form(&problem->design, hessian->row_curvature, &hessian->gram, hessian->values);
    for (int64_t i = 1; i < size && size < problem->design.size; i++)
        vector_copy(size, hessian->values + i * problem->design.size, hessian->values + i * size);
    operator_add_to(&subproblem->metric, size, OPERATOR_DENSE, hessian->values);
    Operator whole = operator_dense(size, size, hessian->values);
    hessian->valid =
        !subproblem_must_stop(subproblem) && cholesky_factor_shifted(&hessian->factor, &whole);
    hessian->slow_steps = 0;
    solver->pairs = 0;
    solver->scale = 1;
}

static const Cholesky *preconditioner(const QuasiNewton *solver) {
    return solver->hessian.valid ? &solver->hessian.factor : solver->metric;
}

// The two-loop recursion. Returns gradient' direction, which estimates 2 eps.
static double choose_direction(const QuasiNewton *solver, const Subproblem *subproblem) {
    int64_t size = solver->size;
    int64_t oldest = max_count(0, solver->pairs - PAIRS);
    double *direction = solver->direction;
    double weights[PAIRS] = {0};
    vector_copy(size, solver->current.gradient, direction);
    for (int64_t pair = solver->pairs - 1; pair >= oldest; pair--) {
        int64_t at = pair % PAIRS;
        weights[at] = vector_dot(size, solver->moves[at], direction) / solver->products[at];
        vector_add(size, -weights[at], solver->changes[at], direction);
    }
    vector_scale(size, solver->scale, direction);
    vector_copy(size, direction, solver->image);
    cholesky_solve(preconditioner(solver), direction);
    for (int64_t pair = oldest; pair < solver->pairs; pair++) {
        int64_t at = pair % PAIRS;
        double back = vector_dot(size, solver->changes[at], direction) / solver->products[at];
        vector_add(size, weights[at] - back, solver->moves[at], direction);
    }
    if (solver->pairs > 0 || solver->hessian.valid)
        operator_apply(&subproblem->metric, direction, solver->image);
    return vector_dot(size, solver->current.gradient, direction);
}

static void place_trial(QuasiNewton *solver, double length) {
    int64_t size = solver->size;
    vector_combine(size, solver->current.point, -length, solver->direction, solver->trial.point);
    vector_combine(size, solver->current.coupling, -length, solver->image, solver->trial.coupling);
    for (int64_t j = 0; solver->settings.evaluate_single && j < size; j++)
        solver->trial.point[j] = (float)solver->trial.point[j];
}

// A step beyond the least value counts as flat if it still lowered the objective.
static double slope_along_direction(void *context, double length, double *curvature) {
    (void)curvature;
    QuasiNewton *solver = context;
    const Probe *from = &solver->current;
    int64_t size = solver->size;
    place_trial(solver, length);
    evaluate_trial(solver);
    double slope = -vector_dot(size, solver->trial.gradient, solver->direction);
    double rise = solver->trial.loss - from->loss -
                  length * vector_dot(size, from->coupling, solver->direction) +
                  square(length) * vector_dot(size, solver->image, solver->direction) / 2;
    bool lower = slope < 0.9 * vector_dot(size, from->gradient, solver->direction) &&
                 rise <= (solver->settings.evaluate_single ? 1e-5 : 1e-13) * from->loss;
    bool stopped = isfinite(slope) && subproblem_must_stop(solver->subproblem);
    return (slope > 0 && lower) || stopped ? 0 : slope;
}

static void remember_trial(QuasiNewton *solver) {
    int64_t size = solver->size;
    int64_t at = solver->pairs % PAIRS;
    vector_combine(size, solver->trial.point, -1, solver->current.point, solver->moves[at]);
    vector_combine(size, solver->trial.gradient, -1, solver->current.gradient, solver->changes[at]);
    solver->products[at] = vector_dot(size, solver->moves[at], solver->changes[at]);
    if (!(solver->products[at] > 0)) {
        solver->pairs = 0;
        return;
    }
    solver->scale = fmin(1, solver->products[at] /
                                inverse_form(solver, preconditioner(solver), solver->changes[at]));
    solver->pairs++;
}

// Wolfe's curvature condition refuses short steps, except on kinks, where no length may meet it.
static bool take_step(QuasiNewton *solver, double fall) {
    double short_share = problem_has_kinks(solver->problem) ? 1 : 0.9;
    LineSearch search = {slope_along_direction, solver, short_share, 0, 1};
    if (!(fall > 0) || line_search(&search, fall) == 0)
        return false;
    bound_error(solver, &solver->trial);
    remember_trial(solver);
    accept_trial(solver);
    return true;
}

static RoundingTest rounding_test(const QuasiNewton *solver, const Subproblem *subproblem) {
    const Probe *at = &solver->current;
    double magnitude = fabs(at->loss) + at->prediction_square;
    for (int64_t j = 0; j < solver->size; j++)
        magnitude += operator_entry(&subproblem->metric, j, j) * square(at->point[j]);
    double unit = solver->settings.evaluate_single ? FLT_EPSILON / 2 : 4 * DBL_EPSILON;
    return (RoundingTest){unit, magnitude, INFINITY, 0};
}

static bool is_near_rounding(const QuasiNewton *solver, double fall) {
    return fall <= 1e3 * square(solver->rounding.unit) * solver->rounding.magnitude;
}

static bool is_at_rounding(QuasiNewton *solver, double fall) {
    RoundingTest *test = &solver->rounding;
    if (solver->hessian.valid && is_near_rounding(solver, fall) && fall > test->best / 4)
        return true;
    test->idle = fall <= test->unit * test->magnitude && !(fall < test->best) ? test->idle + 1 : 0;
    test->best = fmin(test->best, fall);
    return !(fall > square(test->unit) * test->magnitude) ||
           test->idle >= (solver->hessian.valid ? 2 : MOST_IDLE_STEPS);
}

// At the present rate the next step ends at rounding, so a pass would only confirm it. A caller
// that keeps a ledger needs that pass for its bound.
static bool next_step_is_last(const QuasiNewton *solver, double fall, double last_fall) {
    const RoundingTest *test = &solver->rounding;
    return !solver->settings.ledger && solver->subproblem->tolerance == 0 &&
           solver->hessian.valid && fall < last_fall / QUICK_GAIN &&
           fall * (fall / last_fall) <= square(test->unit) * test->magnitude;
}

// One step is always taken: an x that stands still tells the root nothing new. On kinks, steps help
// only until single rows begin to matter, which shows in an error that no longer halves.
static bool iterate(QuasiNewton *solver, const Subproblem *subproblem) {
    const QuasiNewtonSettings *settings = &solver->settings;
    int64_t most = takes_one_step(solver) ? 1 : settings->most_steps;
    solver->rounding = rounding_test(solver, subproblem);
    double last_fall = 0;
    for (int64_t count = 1; count <= most; count++) {
        double fall = choose_direction(solver, subproblem);
        double before = solver->current.error;
        solver->pending = settings->defers && count == most;
        if (solver->pending)
            return false;
        solver->unchecked = next_step_is_last(solver, fall, last_fall);
        last_fall = fall;
        if (solver->unchecked || is_at_rounding(solver, fall) || !take_step(solver, fall) ||
            solver->current.error <= subproblem->tolerance)
            return true;
        if (subproblem_must_stop(subproblem) ||
            (problem_has_kinks(solver->problem) && !(solver->current.error < before / 2)))
            return false;
        if (solver->current.error > before / QUICK_GAIN && !is_near_rounding(solver, fall))
            count_slow_step(solver, subproblem);
    }
    return false;
}

// |gradient|^2 / 2 exceeds eps by the ratio of the subproblem's curvature to the metric. Where that
// is above LOOSENESS, further steps serve as witnesses, as in Hestenes and Stiefel's (1952) delayed
// estimate: eps is their gains, which convexity bounds within a factor of 2, plus the error that is
// left. The next solve may start from them. A bound under 2% of the ledger is not worth a pass.
static double tighten(QuasiNewton *solver) {
    const double *ledger = solver->settings.ledger;
    double bound = solver->current.error;
    double gains = 0;
    for (int count = 0; ledger && bound > 0.02 * *ledger && count < MOST_WITNESSES; count++) {
        double fall = choose_direction(solver, solver->subproblem);
        if (solver->current.error <= LOOSENESS * (gains + fall) / 2 ||
            subproblem_must_stop(solver->subproblem) || is_at_rounding(solver, fall) ||
            !take_step(solver, fall))
            break;
        const Probe *from = &solver->trial;
        for (int64_t j = 0; j < solver->size; j++)
            gains += (from->point[j] - solver->current.point[j]) *
                     (from->gradient[j] - (from->coupling[j] - solver->current.coupling[j]) / 2);
        bound = fmin(bound, fmax(gains, 0) + solver->current.error);
    }
    return bound;
}

double quasi_newton_solve(QuasiNewton *solver, const Subproblem *subproblem, double *x,
                          bool *finished) {
    solver->subproblem = subproblem;
    // The last pairs of a finished solve are mostly rounding, and spoil a good Hessian.
    if (solver->hessian.valid) {
        solver->pairs = 0;
        solver->scale = 1;
    }
    choose_start(solver, subproblem, x);
    *finished = iterate(solver, subproblem);
    bool ahead = solver->pending || solver->unchecked;
    if (ahead)
        place_trial(solver, 1);
    vector_copy(solver->size, ahead ? solver->trial.point : solver->current.point, x);
    return solver->pending ? INFINITY : tighten(solver);
}

Evaluation *quasi_newton_pending(QuasiNewton *solver) {
    if (!solver->pending)
        return NULL;
    trial_evaluation(solver)->gradient_only = solver->settings.most_steps == 1;
    return &solver->evaluation;
}

// The step's own secant shows the ratio of curvatures for nothing. A single step keeps no pairs.
double quasi_newton_settle(QuasiNewton *solver) {
    int64_t size = solver->size;
    solver->pending = false;
    take_evaluation(solver, &solver->evaluation, &solver->trial);
    bound_error(solver, &solver->trial);
    vector_combine(size, solver->current.gradient, -1, solver->trial.gradient, solver->scratch);
    bool loose = vector_dot(size, solver->scratch, solver->direction) >
                 LOOSENESS * vector_dot(size, solver->image, solver->direction);
    accept_trial(solver);
    double bound = loose ? tighten(solver) : solver->current.error;
    if (solver->settings.most_steps == 1)
        quasi_newton_forget(solver);
    return bound;
}
