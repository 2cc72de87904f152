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

ALWAYS_INLINE void write_for_kind(int kind, double a, LossRows rows, double *rising,
                                  double *falling) {
#pragma omp simd
    for (int64_t i = 0; i < rows.count; i++) {
        Exponentials terms = exponentials(kind, a, rows.eta[i], rows.target[i]);
        rising[i] = terms.rising;
        falling[i] = terms.falling;
    }
}

VECTORISED static void write_exponentials(double power, LossRows rows, double *rising,
                                          double *falling) {
    WITH_POWER(power, write_for_kind, 2 - power, rows, rising, falling);
}

static void slopes(const Loss *loss, const LossRows *rows, double *slope) {
    double falling[CHUNK];
    for (int64_t i = 0; i < rows->count; i += CHUNK) {
        LossRows chunk = chunk_at(rows, i);
        write_exponentials(loss_power(loss), chunk, slope + i, falling);
        vector_add(chunk.count, -1, falling, slope + i);
    }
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

// Any split of t between the two exponentials bounds the slack by two relative entropies, and the
// split at the point of slope t attains it. Nearby, one Newton step finds that to 1e-8 of the
// slack. The last term of each covers the rounding of its exponential.
static double row_slack(double a, double eta, double target, Exponentials from, double t) {
    double b = 1 - a;
    if (b == 0 || target == 0) {
        double change = (t + target) - from.rising;
        return t < -target ? INFINITY
                           : entropy_of_change(from.rising, a * eta, t + target, change) / a;
    }
    double log_falling = from.falling > 1e-150 ? 0 : log(target) - b * eta;
    if (a == 0)
        return t > 1 ? INFINITY
                     : entropy_of_change(from.falling, log_falling, 1 - t, (1 - t) - from.falling);
    double step = (t - (from.rising - from.falling)) / (a * from.rising + b * from.falling);
    Exponentials change = {a * step * from.rising, -b * step * from.falling};
    Exponentials to = {from.rising + change.rising, from.falling + change.falling};
    if (!(fabs(step) < 3e-4)) {
        to = exponentials_at_slope(a, eta, target, t);
        change = (Exponentials){to.rising - from.rising, to.falling - from.falling};
    }
    const double ulps = 4 * DBL_EPSILON;
    return (entropy_of_change(from.rising, a * eta, to.rising, change.rising) +
            ulps * (fabs(change.rising) + ulps * from.rising)) /
               a +
           (entropy_of_change(from.falling, log_falling, to.falling, change.falling) +
            ulps * (fabs(change.falling) + ulps * from.falling)) /
               b;
}

static double slack(const Loss *loss, const LossRows *rows, const double *dual, double scale) {
    double power = loss_power(loss);
    double rising[CHUNK];
    double falling[CHUNK];
    double sum = 0;
    for (int64_t first = 0; first < rows->count; first += CHUNK) {
        LossRows chunk = chunk_at(rows, first);
        write_exponentials(power, chunk, rising, falling);
        for (int64_t i = 0; i < chunk.count; i++)
            if (chunk.weight[i] != 0)
                sum += chunk.weight[i] * row_slack(2 - power, chunk.eta[i], chunk.target[i],
                                                   (Exponentials){rising[i], falling[i]},
                                                   scale * dual[first + i]);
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
