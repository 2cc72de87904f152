#include "steps/x/quasi_newton_step.h"

#include "base/vector.h"
#include "steps/x/metric_factor.h"

enum { PAIRS = 6, MOST_TRIALS = 30, MOST_IDLE_STEPS = 10 };

typedef struct {
    double *point, *loss_gradient;
    double *gradient; // of the subproblem
    double loss;
    double value; // of the subproblem
    double error; // |gradient|^2 / 2 in the inverse metric, which bounds eps by strong convexity
} Probe;

struct QuasiNewtonStep {
    const Admm *admm;
    const Evaluation *at_z;
    int64_t size, most_steps;
    MetricFactor factor;
    Probe current, trial;
    bool has_current;
    double *direction, *scratch;
    double *moves[PAIRS], *changes[PAIRS]; // a ring of steps and their changes of gradient
    double products[PAIRS];
    int64_t pairs;     // ever stored under this metric
    double pair_scale; // the metric's scale when they were
    double share;      // the first guess of the inverse Hessian is share * inverse metric
};

QuasiNewtonStep *quasi_newton_step_create(const Admm *admm, const Evaluation *at_z,
                                          OperatorKind kind, int64_t most_steps, Arena *arena) {
    QuasiNewtonStep *step = ARENA_NEW(arena, QuasiNewtonStep, 1);
    if (!step)
        return NULL;
    int64_t size = at_z->problem->design.size;
    *step = (QuasiNewtonStep){
        .admm = admm, .at_z = at_z, .size = size, .most_steps = most_steps, .share = 0.5};
    cholesky_allocate(&step->factor.cholesky, kind, size, arena);
    double **vectors[] = {&step->current.point,       &step->current.loss_gradient,
                          &step->current.gradient,    &step->trial.point,
                          &step->trial.loss_gradient, &step->trial.gradient,
                          &step->direction,           &step->scratch};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, size);
    for (int pair = 0; pair < PAIRS; pair++) {
        step->moves[pair] = ARENA_NEW(arena, double, size);
        step->changes[pair] = ARENA_NEW(arena, double, size);
    }
    return step;
}

// Adds the coupling terms to a probe whose loss is known.
static void complete(const QuasiNewtonStep *step, const Subproblem *subproblem, Probe *probe) {
    int64_t size = step->size;
    double *offset = step->scratch;
    vector_combine(size, probe->point, -1, subproblem->anchor, offset);
    operator_apply(&subproblem->metric, offset, probe->gradient);
    probe->value = probe->loss + vector_dot(size, offset, subproblem->slope) +
                   vector_dot(size, offset, probe->gradient) / 2;
    vector_add(size, 1, subproblem->slope, probe->gradient);
    vector_add(size, 1, probe->loss_gradient, probe->gradient);
    vector_copy(size, probe->gradient, step->scratch);
    probe->error = cholesky_inverse_form(&step->factor.cholesky, step->scratch) / 2;
}

static void accept_trial(QuasiNewtonStep *step) {
    Probe spare = step->current;
    step->current = step->trial;
    step->trial = spare;
    step->has_current = true;
}

// The last solution and z both come with their gradients, so the better of them is free.
static void choose_start(QuasiNewtonStep *step, const Subproblem *subproblem) {
    vector_copy(step->size, step->admm->previous_z, step->trial.point);
    vector_copy(step->size, step->at_z->gradient, step->trial.loss_gradient);
    step->trial.loss = step->at_z->loss;
    complete(step, subproblem, &step->trial);
    if (step->has_current)
        complete(step, subproblem, &step->current);
    if (!step->has_current || step->trial.error < step->current.error)
        accept_trial(step);
}

static void choose_direction(const QuasiNewtonStep *step) {
    int64_t size = step->size;
    int64_t oldest = max_count(0, step->pairs - PAIRS);
    double *direction = step->direction;
    double weights[PAIRS] = {0};
    vector_copy(size, step->current.gradient, direction);
    for (int64_t pair = step->pairs - 1; pair >= oldest; pair--) {
        int64_t at = pair % PAIRS;
        weights[at] = vector_dot(size, step->moves[at], direction) / step->products[at];
        vector_add(size, -weights[at], step->changes[at], direction);
    }
    cholesky_solve(&step->factor.cholesky, direction);
    vector_scale(size, step->share, direction);
    for (int64_t pair = oldest; pair < step->pairs; pair++) {
        int64_t at = pair % PAIRS;
        double back = vector_dot(size, step->changes[at], direction) / step->products[at];
        vector_add(size, weights[at] - back, step->moves[at], direction);
    }
}

static void remember_trial(QuasiNewtonStep *step) {
    int64_t size = step->size;
    int64_t at = step->pairs % PAIRS;
    vector_combine(size, step->trial.point, -1, step->current.point, step->moves[at]);
    vector_combine(size, step->trial.gradient, -1, step->current.gradient, step->changes[at]);
    step->products[at] = vector_dot(size, step->moves[at], step->changes[at]);
    if (!(step->products[at] > 0)) {
        step->pairs = 0;
        return;
    }
    vector_copy(size, step->changes[at], step->scratch);
    step->share =
        fmin(1, step->products[at] / cholesky_inverse_form(&step->factor.cholesky, step->scratch));
    step->pairs++;
}

// Slopes judge a step that is too short to show in the values.
static bool search_line(QuasiNewtonStep *step, const Subproblem *subproblem) {
    int64_t size = step->size;
    double fall = vector_dot(size, step->current.gradient, step->direction);
    double noise = 1e-13 * (fabs(step->current.value) + step->current.loss);
    double length = 1;
    for (int trial = 0; trial < MOST_TRIALS && fall > 0; trial++) {
        Evaluation evaluation = {.problem = step->at_z->problem,
                                 .gradient = step->trial.loss_gradient};
        vector_combine(size, step->current.point, -length, step->direction, step->trial.point);
        evaluate(&evaluation, step->trial.point);
        step->trial.loss = evaluation.loss;
        complete(step, subproblem, &step->trial);
        double rise = -vector_dot(size, step->trial.gradient, step->direction);
        if (rise <= 0 || (rise < 0.9 * fall && step->trial.value <= step->current.value + noise))
            return true;
        length *= isfinite(rise) ? fmin(0.5, fall / (fall + rise)) : 0.1;
    }
    return false;
}

double quasi_newton_step_solve(void *context, const Subproblem *subproblem, double *solution) {
    QuasiNewtonStep *step = context;
    FactorChange change = metric_factor_update(&step->factor, subproblem);
    if (change == FACTOR_FAILED)
        return NAN;
    if (change == FACTOR_NEW || step->pair_scale != subproblem->metric.scale)
        step->pairs = 0;
    step->pair_scale = subproblem->metric.scale;
    choose_start(step, subproblem);
    double best = step->current.error;
    int idle = 0;
    for (int64_t count = 0; count < step->most_steps && idle < MOST_IDLE_STEPS; count++) {
        // One step is always taken: an x that stands still tells the root nothing new.
        if (step->current.error <= (count == 0 ? 0 : subproblem->tolerance))
            break;
        choose_direction(step);
        if (!search_line(step, subproblem))
            break;
        remember_trial(step);
        accept_trial(step);
        idle = step->current.error < best ? 0 : idle + 1;
        best = fmin(best, step->current.error);
    }
    vector_copy(step->size, step->current.point, solution);
    return step->current.error;
}
