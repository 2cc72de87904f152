// What happens between two iterations: a new metric, a new rho, or a step taken back.
#include "admm/stopping.h"
#include "base/vector.h"
#include "solve/descent/state.h"

enum { MOST_BACKTRACKS = 30, MOST_SLOW_ITERATIONS = 4, MOST_SETBACKS = 8, RHO_PATIENCE = 2 };

// The error shrinks by about this in an iteration when L is the Hessian.
static const double BEST_RATE = 0.07;
static const double STALE_DRIFT = 0.12;

// Averaged over many rows, kinks act as a curvature: the range of the slopes times the density of
// the residuals at zero, which is about 0.27 over their median size. In an exact fit the median
// vanishes, so it is kept within reach of where it began.
static double kink_curvature(const Descent *descent) {
    const Problem *problem = descent->problem;
    double size = fmax(descent->now.residual_size, 1e-3 * descent->first_residual_size);
    return fmin(problem->loss.type->max_curvature, 0.27 * problem_slope_range(problem) / size);
}

// A Huber loss with few rows in its quadratic part is a loss with kinks in all but name.
static bool acts_kinked(const Descent *descent) {
    const Problem *problem = descent->problem;
    double curved_rows = descent->now.level * problem->total_rows;
    return problem_has_linear_pieces(problem) && descent->now.level < 0.5 &&
           curved_rows < 10 * (double)problem->design.size;
}

// A simple metric stays fixed, as the convergence of its slower, unguarded iteration requires.
static bool wants_gram(const Descent *descent) {
    return !descent->at_z.curvature || acts_kinked(descent);
}

static double natural_rho(const Descent *descent) {
    double curvature = !descent->uses_gram    ? 1
                       : acts_kinked(descent) ? kink_curvature(descent)
                                              : fmax(descent->now.level, 1e-12);
    return descent->watch->settings->rho * curvature;
}

static void set_rho(Descent *descent, double rho) {
    admm_set_rho(&descent->admm, rho);
    descent->since_rho = 0;
}

void form_metric(Descent *descent) {

    descent->uses_gram = wants_gram(descent);
    // A Quadratic's L never changes, so a whole path shares it and its factors.
    if (!descent->formed || !descent->problem->quadratic) {
        curvature_form(&descent->curvature, descent->uses_gram ? NULL : descent->at_z.curvature,
                       descent->now.level);
        admm_update_metric(&descent->admm);
    }
    set_rho(descent, natural_rho(descent));
    descent->formed = true;
    descent->since_metric = 0;
}

void restart(Descent *descent) {
    Admm *admm = &descent->admm;
    for (int64_t j = 0; j < admm->problem.x_size; j++) {
        admm->x[j] = admm->z[j];
        admm->y[j] = -descent->at_z.gradient[j];
    }
    admm_start(admm);
}

static bool raise_quality(Descent *descent) {
    if (descent->curvature.quality == QUALITY_DOUBLE)
        return false;
    descent->curvature.quality++;
    return true;
}

bool backtrack(Descent *descent) {
    Admm *admm = &descent->admm;
    int64_t size = admm->problem.z_size;
    double level = descent->before.objective;
    int trials = 0;
    for (; trials <= MOST_BACKTRACKS && !(descent->now.objective <= level); trials++) {
        bool hopeless = trials == MOST_BACKTRACKS || !isfinite(descent->now.objective) ||
                        descent->now.objective <= level + descent->before.noise;
        for (int64_t j = 0; j < size; j++)
            admm->z[j] =
                admm->previous_z[j] + (hopeless ? 0 : (admm->z[j] - admm->previous_z[j]) / 4);
        measure(descent);
    }
    // From a restart the step points downhill, so only then does a failed search prove anything.
    bool was_fresh = descent->since_metric <= 1;
    bool raised = (was_fresh || !descent->at_z.curvature) && raise_quality(descent);
    descent->slow_iterations++;
    if (was_fresh && !raised && !(descent->now.objective < level))
        return false;
    form_metric(descent);
    restart(descent);
    return descent->slow_iterations <= MOST_SETBACKS;
}

// Compares the passes still to go at the present rate with those after paying for a better L.
static bool better_metric_pays(const Descent *descent, double rate, double goal) {
    const Reading *now = &descent->now;
    if (rate > 0.6)
        return true;
    int to_go = ilogb(now->gap / (goal * now->objective)) + 1;
    double cost =
        descent->curvature.full_cost * (descent->curvature.quality == QUALITY_SAMPLED ? 0.5 : 1);
    return to_go / -log2(rate) > cost + to_go / -log2(BEST_RATE);
}

static bool steer_smooth_newton(Descent *descent, double goal) {
    const Reading *now = &descent->now;
    bool has_rate = descent->since_metric >= 2;
    double rate = has_rate ? sqrt(now->move / descent->before.move) : BEST_RATE;
    bool stale = descent->uses_gram ? !wants_gram(descent) : now->drift > STALE_DRIFT;
    // The choice involves a logarithm, whose last bit may differ between nodes.
    bool slow = has_rate && rate > 2 * BEST_RATE &&
                team_any(descent->admm.team, better_metric_pays(descent, rate, goal));
    // The cheaper cure comes first, where the drift can explain the rate.
    bool drifted = !descent->uses_gram && now->drift > 0;
    bool improves =
        !stale && slow && ((drifted && now->drift > rate / 4) || raise_quality(descent) || drifted);
    if (stale || improves) {
        form_metric(descent);
        restart(descent);
    } else if (descent->on_sample) {
        restart(descent);
        descent->since_metric = 0;
    } else if (descent->uses_gram && problem_has_linear_pieces(descent->problem)) {
        set_rho(descent, natural_rho(descent));
    }
    descent->slow_iterations += !stale && !(rate <= 0.7);
    bool at_rounding = !descent->on_sample && now->move <= square(1e-14) * fabs(now->objective);
    descent->on_sample = false;
    return !at_rounding && descent->slow_iterations <= MOST_SLOW_ITERATIONS;
}

// Newton steps on the averaged kinks end where single rows begin to matter, about
// (columns / rows)^1.5 above the optimum.
static bool steer_kinked_newton(Descent *descent) {
    const Problem *problem = descent->problem;
    double share = (double)problem->design.size / problem->total_rows;
    double grain = share * sqrt(share) * problem_slope_range(problem) * descent->now.residual_size;
    double rho = natural_rho(descent);
    if (rho != descent->admm.scheme.rho) {
        set_rho(descent, rho);
        restart(descent);
    }
    return descent->before.objective - descent->now.objective > grain;
}

// For the diagonal metric the two residuals are compared in the norm of rho L, which has no units.
static double suggested_rho(const Descent *descent) {
    const Admm *admm = &descent->admm;
    if (descent->metric == METRIC_SCALAR)
        return admm->scheme.rho * residual_balance(&admm->residuals);
    if (descent->x_step == X_DUAL)
        return natural_rho(descent);
    double imbalance = (descent->now.energy - descent->now.move) / descent->now.move;
    return admm->scheme.rho * (imbalance > 0 ? clamp(sqrt(sqrt(imbalance)), 0.25, 4) : 1);
}

static bool steer_iterative(Descent *descent) {
    double rho = suggested_rho(descent);
    double ratio = rho / descent->admm.scheme.rho;
    // Changes grow rarer, so that the iteration ends with a fixed rho and converges.
    if ((ratio > 1.5 || ratio < 1 / 1.5) &&
        descent->since_rho >= RHO_PATIENCE + descent->admm.iteration / 10)
        set_rho(descent, rho);
    return descent->now.energy > square(1e-14) * fabs(descent->now.objective);
}

bool steer(Descent *descent, double goal) {
    if (!is_guarded(descent))
        return steer_iterative(descent);
    return problem_has_kinks(descent->problem) ? steer_kinked_newton(descent)
                                               : steer_smooth_newton(descent, goal);
}
