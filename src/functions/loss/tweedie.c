// Half the deviance of the Tweedie family under a log link, from Poisson at power 1 to gamma at 2.
// With a = 2 - power and b = power - 1, it is a rising and a falling exponential,
//
//     exp(a eta) / a + target exp(-b eta) / b + constant = target^a (E(a r) / a + E(-b r) / b)
//
// where r = eta - log(target) and E(x) = exp(x) - 1 - x. The second form does not cancel.
#include "functions/loss/loss.h"

#include "base/vector.h"
#include "functions/loss/elementary.h"

enum { CHUNK = 256 };

// Both exponentials level off at about 1e130, so that their squares are finite. The certificate
// proves nothing for a model that reaches it.
static const double LARGEST_EXPONENT = 300;
static const double LARGEST_TERM = 2e130;

static bool accepts_positive(double target) {
    return target >= 1e-300 && target <= 1e100;
}

static bool accepts_zero_too(double target) {
    return target == 0 || accepts_positive(target);
}

static DualBox box(const Loss *loss, double target) {
    double power = loss_power(loss);
    return (DualBox){power == 1 || target == 0 ? -target : -INFINITY, power == 2 ? 1 : INFINITY, 0};
}

// Calls function(power, ...) with the two simple powers as constants.
#define WITH_POWER(power, function, ...)                                                           \
    ((power) == 1   ? function(1, __VA_ARGS__)                                                     \
     : (power) == 2 ? function(2, __VA_ARGS__)                                                     \
                    : function(0, __VA_ARGS__))

// The slope is rising - falling, and the curvature a rising + b falling.
typedef struct {
    double rising, falling;
} Exponentials;

ALWAYS_INLINE Exponentials exponentials(int kind, double a, double eta, double target) {
    double exponent = a * eta;
    double half = (a - 1) * eta / 2;
    double root = exp_of_minus(half > 700 ? -700 : -half);
    double falling = target * root * root;
    return (Exponentials){
        kind == 2 ? 1 : exp_of_minus(exponent > LARGEST_EXPONENT ? -LARGEST_EXPONENT : -exponent),
        kind == 1                ? target
        : falling > LARGEST_TERM ? LARGEST_TERM
                                 : falling};
}

// level E(rate r) / rate, given level exp(rate r). Taylor's series serves up to |rate r| = 1/2.
ALWAYS_INLINE double excess(double level, double exponential, double rate, double r) {
    double x = rate * r;
    double s = x * x;
    double even = 1 / 3628800.0 + s * (1 / 479001600.0 + s * (1 / 87178291200.0));
    double odd = 1 / 39916800.0 + s * (1 / 6227020800.0 + s * (1 / 1307674368000.0));
    even = 1 / 2.0 + s * (1 / 24.0 + s * (1 / 720.0 + s * (1 / 40320.0 + s * even)));
    odd = 1 / 6.0 + s * (1 / 120.0 + s * (1 / 5040.0 + s * (1 / 362880.0 + s * odd)));
    double near = level * (x * r) * (even + x * odd);
    double far = fabs((exponential - level) - level * x) * (1 / rate);
    return fabs(x) < 0.5 ? near : far;
}

ALWAYS_INLINE double sum_for_kind(int kind, double a, LossRows rows, double *slope,
                                  double *curvature) {
    double b = 1 - a;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < rows.count; i++) {
        double target = rows.target[i];
        Exponentials terms = exponentials(kind, a, rows.eta[i], target);
        double logarithm = log_with_excess(target, target - 1);
        double level = kind == 1 ? target : kind == 2 ? 1 : exp_of_minus(-a * logarithm);
        double r = rows.eta[i] - logarithm;
        double value = (kind == 2 ? 0 : excess(level, terms.rising, a, r)) +
                       (kind == 1 ? 0 : excess(level, terms.falling, b, -r));
        value = target == 0 ? terms.rising * (1 / a) : value;
        sum += rows.weight[i] * (rows.weight[i] == 0 ? 0 : value);
        slope[i] = terms.rising - terms.falling;
        curvature[i] = a * terms.rising + b * terms.falling;
    }
    return sum;
}

VECTORISED static double sum_tweedie_losses(double power, LossRows rows, double *slope,
                                            double *curvature) {
    return WITH_POWER(power, sum_for_kind, 2 - power, rows, slope, curvature);
}

static LossRows chunk_at(const LossRows *rows, int64_t first) {
    return (LossRows){min_count(CHUNK, rows->count - first), rows->eta + first,
                      rows->target + first, .weight = rows->weight + first};
}

static double evaluate(const Loss *loss, const LossRows *rows, double *slope, double *curvature) {
    double unwanted[CHUNK];
    double sum = 0;
    for (int64_t i = 0; i < rows->count; i += CHUNK)
        sum += sum_tweedie_losses(loss_power(loss), chunk_at(rows, i), slope + i,
                                  curvature ? curvature + i : unwanted);
    return sum;
}

ALWAYS_INLINE void slopes_for_kind(int kind, double a, LossRows rows, double *slope) {
#pragma omp simd
    for (int64_t i = 0; i < rows.count; i++) {
        Exponentials terms = exponentials(kind, a, rows.eta[i], rows.target[i]);
        slope[i] = terms.rising - terms.falling;
    }
}

VECTORISED static void write_tweedie_slopes(double power, LossRows rows, double *slope) {
    WITH_POWER(power, slopes_for_kind, 2 - power, rows, slope);
}

static void slopes(const Loss *loss, const LossRows *rows, double *slope) {
    write_tweedie_slopes(loss_power(loss), *rows, slope);
}

// The exponentials where the slope is t. In logarithms the equation is convex or concave, so
// Newton's method converges from anywhere.
static Exponentials exponentials_at_slope(double a, double eta, double target, double t) {
    enum { MOST_STEPS = 40 };
    double b = 1 - a;
    double log_target = log(target);
    double small = 0;
    for (int steps = 0; steps < MOST_STEPS; steps++) {
        small = exp(fmin(t >= 0 ? log_target - b * eta : a * eta, 700));
        double large = fmax(fabs(t) + small, DBL_MIN);
        double step = t >= 0 ? (a * eta - log(large)) / (a + b * small / large)
                             : (log(large) - log_target + b * eta) / (b + a * small / large);
        if (!(fabs(step) > 1e-9))
            break;
        eta -= step;
    }
    return t >= 0 ? (Exponentials){t + small, small} : (Exponentials){small, small - t};
}

// What the rounding of an exponential can add to its entropy.
ALWAYS_INLINE double entropy_rounding(double from, double change) {
    const double ulps = 4 * DBL_EPSILON;
    return ulps * (fabs(change) + ulps * from);
}

// Any split of t between the two exponentials bounds the slack by two relative entropies, and the
// split at the point of slope t attains it.
static double row_slack(double a, double eta, double target, double t) {
    double b = 1 - a;
    Exponentials from = exponentials(b == 0 ? 1 : a == 0 ? 2 : 0, a, eta, target);
    if (b == 0 || target == 0) {
        double change = (t + target) - from.rising;
        return t < -target ? INFINITY
                           : entropy_of_change(from.rising, a * eta, t + target, change) / a;
    }
    double log_falling = from.falling > 1e-150 ? 0 : log(target) - b * eta;
    if (a == 0)
        return t > 1 ? INFINITY
                     : entropy_of_change(from.falling, log_falling, 1 - t, (1 - t) - from.falling);
    Exponentials to = exponentials_at_slope(a, eta, target, t);
    Exponentials change = {to.rising - from.rising, to.falling - from.falling};
    return (entropy_of_change(from.rising, a * eta, to.rising, change.rising) +
            entropy_rounding(from.rising, change.rising)) /
               a +
           (entropy_of_change(from.falling, log_falling, to.falling, change.falling) +
            entropy_rounding(from.falling, change.falling)) /
               b;
}

// The same without branches, or NaN. Two exponentials are split to second order in the move of eta,
// which near the slope is within 1e-8 of the least slack.
ALWAYS_INLINE double near_slack(int kind, double a, double eta, double target, double t) {
    double b = 1 - a;
    Exponentials from = exponentials(kind, a, eta, target);
    if (kind == 2)
        return ordinary_entropy(from.falling, 1 - t, (1 - t) - from.falling);
    if (kind == 1)
        return ordinary_entropy(from.rising, t + target, (t + target) - from.rising);
    double curvature = a * from.rising + b * from.falling;
    double step = (t - (from.rising - from.falling)) / curvature;
    double bend = a * b * step * step * from.rising * (from.falling / curvature) / 2;
    Exponentials change = {target == 0 ? t - from.rising : a * step * from.rising + bend,
                           bend - b * step * from.falling};
    double rising =
        ordinary_entropy(from.rising, target == 0 ? t : from.rising + change.rising, change.rising);
    double both = (rising + entropy_rounding(from.rising, change.rising)) / a +
                  (small_entropy(from.falling, change.falling) +
                   entropy_rounding(from.falling, change.falling)) /
                      b;
    both += fabs(step) < 1e-2 ? 0 : NAN;
    return target == 0 ? rising / a : both;
}

ALWAYS_INLINE void slacks_for_kind(int kind, double a, LossRows rows, const double *dual,
                                   double scale, double *slack) {
#pragma omp simd
    for (int64_t i = 0; i < rows.count; i++)
        slack[i] = near_slack(kind, a, rows.eta[i], rows.target[i], scale * dual[i]);
}

VECTORISED static void write_near_slacks(double power, LossRows rows, const double *dual,
                                         double scale, double *slack) {
    WITH_POWER(power, slacks_for_kind, 2 - power, rows, dual, scale, slack);
}

static double slack(const Loss *loss, const LossRows *rows, const double *dual, double scale) {
    double power = loss_power(loss);
    double near[CHUNK];
    double sum = 0;
    for (int64_t first = 0; first < rows->count; first += CHUNK) {
        LossRows chunk = chunk_at(rows, first);
        write_near_slacks(power, chunk, dual + first, scale, near);
        for (int64_t i = 0; i < chunk.count; i++) {
            if (chunk.weight[i] == 0)
                continue;
            double t = scale * dual[first + i];
            sum +=
                chunk.weight[i] *
                (isnan(near[i]) ? row_slack(2 - power, chunk.eta[i], chunk.target[i], t) : near[i]);
        }
    }
    return sum;
}

#define TWEEDIE_MEMBERS                                                                            \
    .log_link = true, .max_curvature = UNBOUNDED_CURVATURE, .box = box, .evaluate = evaluate,      \
    .slopes = slopes, .slack = slack

const LossType POISSON_LOSS = {
    .name = "poisson",
    .power = 1,
    .box_varies = true,
    .can_diverge = true,
    .accepts = accepts_zero_too,
    .objection = "is negative or out of range; the poisson loss takes 0, and 1e-300 to 1e100",
    TWEEDIE_MEMBERS,
};

const LossType GAMMA_LOSS = {
    .name = "gamma",
    .power = 2,
    .accepts = accepts_positive,
    .objection = "is not positive, or out of range; the gamma loss takes 1e-300 to 1e100, and "
                 "--loss tweedie also takes 0",
    TWEEDIE_MEMBERS,
};

const LossType TWEEDIE_LOSS = {
    .name = "tweedie",
    .has_power = true,
    .box_varies = true,
    .can_diverge = true,
    .accepts = accepts_zero_too,
    .objection = "is negative or out of range; the tweedie loss takes 0, and 1e-300 to 1e100",
    TWEEDIE_MEMBERS,
};
