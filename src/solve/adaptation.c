#include "solve/adaptation.h"

#include "admm/stopping.h"
#include "base/vector.h"

enum { MOST_SLOW_ITERATIONS = 4, MOST_BACKTRACKED_ITERATIONS = 8, RHO_PATIENCE = 2 };

// The error shrinks by about this in an iteration when L is the Hessian, and by about the drift of
// the rows' curvature when that is larger.
static const double BEST_RATE = 0.07;
static const double STALE_DRIFT = 0.12;
// Beyond this drift L is renewed whatever it costs.
static const double WORST_DRIFT = 0.5;
// A squared move under this share of the objective is rounding.
static const double ROUNDING_MOVE = 1e-28;

bool adaptation_follows_curvature(const Adaptation *state) {
    // A simple metric stays fixed, as the convergence of its slower iteration requires.
    return state->plan.metric == METRIC_CURVATURE && !state->problem->loss.type->quadratic &&
           !problem_has_kinks(state->problem);
}

// Averaged over many rows, kinks act as a curvature: the range of the slopes times the density of
// the residuals at zero, which for normal ones is 0.27 over their median size. In an exact fit the
// median vanishes, so it is kept above 1e-3 of its first value.
static double kink_curvature(const Adaptation *state) {
    const Problem *problem = state->problem;
    double size = fmax(state->now.residual_size, 1e-3 * state->first_residual_size);
    return fmin(problem->loss.type->max_curvature, 0.27 * problem_slope_range(problem) / size);
}

// With under 10 rows for each column in its quadratic part, a Huber loss has too poor a Hessian.
static bool acts_kinked(const Adaptation *state) {
    const Problem *problem = state->problem;
    double curved_rows = state->now.curvature * problem->total_rows;
    return problem_has_linear_pieces(problem) && state->now.curvature < 0.5 &&
           curved_rows < 10 * (double)problem->design.size;
}

static bool wants_gram(const Adaptation *state) {
    return !adaptation_follows_curvature(state) || acts_kinked(state);
}

// The rho at which rho L is about the Hessian, times the user's factor.
static double natural_rho(const Adaptation *state) {
    double curvature = !state->uses_gram    ? 1
                       : acts_kinked(state) ? kink_curvature(state)
                                            : fmax(state->now.curvature, 1e-12);
    return state->settings->rho * curvature;
}

// Along a path L is renewed once the iterations that it has let pass have cost as much as it does,
// so that at most half of the time is wasted.
static bool is_stale(const Adaptation *state) {
    double drift = state->now.drift;
    if (!state->plan.restarts)
        return drift > STALE_DRIFT;
    bool paid = (double)state->extra_iterations >= state->plan.metric_iterations;
    return drift > WORST_DRIFT || (paid && drift > STALE_DRIFT / 4);
}

bool adaptation_keeps_metric(const Adaptation *state, bool starting) {
    if (state->uses_gram || wants_gram(state))
        return state->uses_gram && wants_gram(state);
    return starting && !is_stale(state);
}

double adaptation_new_metric(Adaptation *state) {
    state->uses_gram = wants_gram(state);
    state->since_metric = state->since_rho = 0;
    return natural_rho(state);
}

static bool raise_quality(Adaptation *state) {
    if (state->plan.quality == QUALITY_DOUBLE)
        return false;
    state->plan.quality++;
    return true;
}

// From a restart the step points downhill, so only then does a failed search prove anything.
Adjustment adaptation_after_backtracking(Adaptation *state) {
    bool was_fresh = state->since_metric <= 1 && (!state->inherited || state->uses_gram);
    bool raised = (was_fresh || !adaptation_follows_curvature(state)) && raise_quality(state);
    state->slow_iterations++;
    bool failed = was_fresh && !raised && !(state->now.objective < state->before.objective);
    return (Adjustment){.renew_metric = true,
                        .restart = true,
                        .stalled = failed || state->slow_iterations > MOST_BACKTRACKED_ITERATIONS};
}

// -log2(rate) to within 1/32, without log2, whose last bit may differ between nodes.
static double bits_gained(double rate) {
    return -(ilogb(square(square(square(square(rate))))) + 0.5) / 16;
}

// Compares the passes still to go at the present rate with those after paying for a better L.
static bool better_metric_pays(const Adaptation *state, double rate, double goal) {
    if (rate > 0.6)
        return true;
    double bits = (double)ilogb(state->now.gap / (goal * state->now.objective)) + 1;
    double cost = state->plan.metric_passes * (state->plan.quality == QUALITY_SAMPLED ? 0.5 : 1);
    return bits / bits_gained(rate) > cost + bits / bits_gained(BEST_RATE);
}

static Adjustment adapt_smooth_newton(Adaptation *state, double goal) {
    const Estimate *now = &state->now;
    bool has_rate = state->since_metric >= 2;
    double rate = has_rate ? sqrt(now->move / state->before.move) : BEST_RATE;
    bool stale = state->uses_gram ? !wants_gram(state) : is_stale(state);
    bool slow = has_rate && rate > 2 * BEST_RATE && better_metric_pays(state, rate, goal);
    slow &= !state->plan.restarts || rate > 0.6 || state->plan.quality == QUALITY_SAMPLED;
    state->extra_iterations++;
    // A new L of the same quality is cheaper, and comes first where the drift can explain the rate.
    bool drifted = !state->uses_gram && now->drift > 0;
    bool improves =
        !stale && slow && ((drifted && now->drift > rate / 4) || raise_quality(state) || drifted);
    Adjustment next = {.renew_metric = stale || improves, .restart = state->on_sample};
    if (state->on_sample)
        state->since_metric = 0;
    else if (state->uses_gram && problem_has_linear_pieces(state->problem))
        next.rho = natural_rho(state);
    state->slow_iterations += !stale && !(rate <= 0.7);
    bool at_rounding = !state->on_sample && now->move <= ROUNDING_MOVE * fabs(now->objective);
    next.stalled = at_rounding || state->slow_iterations > MOST_SLOW_ITERATIONS;
    return next;
}

// Newton steps on the averaged kinks end where single rows begin to matter, about
// (columns / rows)^1.5 above the optimum, in units of a typical row's loss.
static Adjustment adapt_kinked_newton(const Adaptation *state, const Admm *admm) {
    const Problem *problem = state->problem;
    double share = (double)problem->design.size / problem->total_rows;
    double least_gain =
        share * sqrt(share) * problem_slope_range(problem) * state->now.residual_size;
    double rho = natural_rho(state);
    return (Adjustment){.restart = rho != admm->scheme.rho,
                        .stalled = !(state->before.objective - state->now.objective > least_gain),
                        .rho = rho};
}

// Residual balancing (He, Yang and Wang 2000). For the diagonal metric the two residuals are
// compared in the norm of rho L, which has no units, and rho moves by the root of their ratio.
static double balanced_rho(const Adaptation *state, const Admm *admm) {
    if (state->plan.metric == METRIC_SCALAR)
        return admm->scheme.rho * residuals_balance(&admm->residuals);
    if (state->plan.smooth_steps == 0)
        return natural_rho(state);
    double imbalance = (state->now.energy - state->now.move) / state->now.move;
    return admm->scheme.rho * (imbalance > 0 ? clamp(sqrt(sqrt(imbalance)), 0.25, 4) : 1);
}

// Changes grow rarer, so that the iteration ends with a fixed rho and converges.
static Adjustment adapt_rho(Adaptation *state, const Admm *admm) {
    double rho = balanced_rho(state, admm);
    double ratio = rho / admm->scheme.rho;
    bool changes =
        (ratio > 1.5 || ratio < 1 / 1.5) && state->since_rho >= RHO_PATIENCE + admm->iteration / 10;
    state->since_rho *= !changes;
    return (Adjustment){.stalled =
                            !(state->now.energy > ROUNDING_MOVE * fabs(state->now.objective)),
                        .rho = changes ? rho : 0};
}

Adjustment adaptation_after_step(Adaptation *state, const Admm *admm, double goal) {
    if (!state->plan.monotone)
        return adapt_rho(state, admm);
    return problem_has_kinks(state->problem) ? adapt_kinked_newton(state, admm)
                                             : adapt_smooth_newton(state, goal);
}
