#include "support/referee.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/harness.h"

typedef long double Real;

// The solver may miss by 1e-14 as it measures in doubles; the rest is for that measurement.
static const double FEASIBLE = 1.1e-14;

// In the units in which the penalty acts.
typedef struct {
    Real factor, coefficient;
    Real correlation; // minus the dual's gradient, as a magnitude
    Real scale;       // |column| |dual|
    Real signed_correlation, lower, upper;
} Column;

typedef struct {
    const Example *example;
    const FitSettings *settings;
    Real lambda;
    Real *weight;
    Column *column;
    Real *sorted;
} Case;

static Real weighted_mean(const Case *c, const double *values, int64_t stride) {
    int64_t first = 0;
    while (c->weight[first] == 0)
        first++;
    Real sum = 0; // of differences, so that the mean of a constant is exact
    for (int64_t i = 0; i < c->example->rows; i++)
        sum += c->weight[i] * ((Real)values[i * stride] - values[first * stride]);
    return values[first * stride] + sum;
}

static Column describe_column(const Case *c, int64_t j, double coefficient, const double *dual) {
    const double *x = c->example->x + j;
    int64_t stride = c->example->columns;
    Real mean = weighted_mean(c, x, stride);
    Real variance = 0, correlation = 0, dual_square = 0;
    for (int64_t i = 0; i < c->example->rows; i++) {
        Real t = dual ? dual[i] : 0;
        variance += c->weight[i] * (x[i * stride] - mean) * (x[i * stride] - mean);
        // The duals sum to zero under an intercept, so centring only removes their rounding.
        correlation -= c->weight[i] * t * (x[i * stride] - (c->settings->intercept ? mean : 0));
        dual_square += c->weight[i] * t * t;
    }
    Real unit = c->settings->standardize && variance > 0 ? sqrtl(variance) : 1;
    Real factor = c->settings->penalty_factors ? c->settings->penalty_factors[j] : 1;
    if (isinf(factor))
        return (Column){.coefficient = coefficient == 0 ? 0 : INFINITY};
    return (Column){
        .factor = c->lambda == 0 || c->settings->penalty == &NO_PENALTY ? 0 : factor,
        .coefficient = fabsl(unit * coefficient),
        .correlation =
            (c->settings->nonnegative ? fmaxl(correlation, 0) : fabsl(correlation)) / unit,
        .scale = sqrtl((variance + mean * mean) * dual_square) / unit,
        .signed_correlation = correlation / unit,
        .lower = c->settings->lower ? unit * c->settings->lower[j] : 0,
        .upper = c->settings->upper ? unit * c->settings->upper[j] : 0,
    };
}

// The gradient is a sum of doubles, so a conjugate has the same allowance as a constraint.
static Real least_correlation(Column column) {
    return fmaxl(column.correlation - FEASIBLE * column.scale, 0);
}

// One penalty's share of the verdict.
typedef struct {
    Real value, conjugate, infeasibility;
    Real tangent_value; // differs from the value for MCP and SCAD
} Part;

static Real excess(Real correlation, Real limit, Real scale) {
    return correlation <= limit ? 0 : (correlation - limit) / scale;
}

static Part judge_elastic_net(const Case *c, Real ratio) {
    Part part = {0};
    for (int64_t j = 0; j < c->example->columns; j++) {
        Column own = c->column[j];
        Real level = c->lambda * own.factor;
        part.value += level * own.coefficient * (ratio + (1 - ratio) * own.coefficient / 2);
        if (ratio == 1)
            part.infeasibility =
                fmaxl(part.infeasibility, excess(own.correlation, level, own.scale));
        else if (level > 0)
            part.conjugate += powl(fmaxl(least_correlation(own) - level * ratio, 0), 2) /
                              (2 * level * (1 - ratio));
    }
    return part;
}

// The largest  u b - l1 |b| - l2 b^2 / 2  within the bounds.
static Real bounded_conjugate(Column own, Real l1, Real l2, Real u) {
    Real net = copysignl(fmaxl(fabsl(u) - l1, 0), u);
    Real b = fminl(fmaxl(net == 0 ? 0 : net / l2, own.lower), own.upper);
    return isinf(b) ? INFINITY : u * b - l1 * fabsl(b) - l2 * b * b / 2;
}

static Part judge_bounded(const Case *c, Real ratio) {
    Part part = {.value = judge_elastic_net(c, ratio).value};
    for (int64_t j = 0; j < c->example->columns; j++) {
        Column own = c->column[j];
        Real l1 = c->lambda * own.factor * ratio, l2 = c->lambda * own.factor * (1 - ratio);
        Real u = own.signed_correlation, slack = FEASIBLE * own.scale;
        Real nearest = copysignl(fmaxl(fabsl(u) - slack, 0), u);
        part.conjugate += fminl(bounded_conjugate(own, l1, l2, nearest),
                                bounded_conjugate(own, l1, l2, u + copysignl(slack, u)));
    }
    part.tangent_value = part.value;
    return part;
}

static Part judge_groups(const Case *c, Real ratio) {
    Part part = {0};
    for (int64_t group = 0; group < c->example->columns; group++) {
        Real members = 0, size = 0, correlation = 0, scale = 0;
        for (int64_t j = 0; j < c->example->columns; j++) {
            Column own = c->column[j];
            if (c->settings->groups[j] != group || own.factor == 0)
                continue;
            members++;
            size = hypotl(size, own.factor * own.coefficient);
            part.value += c->lambda * ratio * own.factor * own.coefficient;
            correlation =
                hypotl(correlation, fmaxl(own.correlation / own.factor - c->lambda * ratio, 0));
            scale = hypotl(scale, own.scale / own.factor);
        }
        Real level = c->lambda * (1 - ratio) * sqrtl(members);
        part.value += level * size;
        part.infeasibility = fmaxl(part.infeasibility, excess(correlation, level, scale));
    }
    return part;
}

static int falling(const void *a, const void *b) {
    return (*(const Real *)a < *(const Real *)b) - (*(const Real *)a > *(const Real *)b);
}

// The norm keeps the largest magnitudes as they are, and spreads the rest evenly over k places.
static Part judge_ksupport(const Case *c) {
    Part part = {0};
    int64_t size = c->example->columns;
    int64_t k = c->settings->k < size ? c->settings->k : size;
    for (int64_t j = 0; j < size; j++)
        c->sorted[j] = c->column[j].factor * c->column[j].coefficient;
    qsort(c->sorted, (size_t)size, sizeof(Real), falling);
    for (int64_t kept = 0; kept < k; kept++) {
        Real rest = 0;
        for (int64_t j = kept; j < size; j++)
            rest += c->sorted[j];
        bool spread = c->sorted[kept] * (Real)(k - kept) <= rest;
        part.value +=
            c->lambda / 2 * (spread ? rest * rest / (Real)(k - kept) : powl(c->sorted[kept], 2));
        if (spread)
            break;
    }
    for (int64_t j = 0; j < size; j++)
        c->sorted[j] =
            c->column[j].factor > 0 ? least_correlation(c->column[j]) / c->column[j].factor : 0;
    qsort(c->sorted, (size_t)size, sizeof(Real), falling);
    for (int64_t j = 0; j < k && c->lambda > 0; j++)
        part.conjugate += c->sorted[j] * c->sorted[j] / (2 * c->lambda);
    return part;
}

static Part judge_concave(const Case *c, bool mcp) {
    Part part = {0};
    Real a = isnan(c->settings->concavity) ? (mcp ? 3 : 3.7) : c->settings->concavity;
    for (int64_t j = 0; j < c->example->columns; j++) {
        Column own = c->column[j];
        Real level = c->lambda * own.factor;
        Real b = fminl(own.coefficient, a * level);
        Real slope = mcp ? level - b / a : fminl(level, (a * level - b) / (a - 1));
        if (mcp)
            part.value += level * b - b * b / (2 * a);
        else
            part.value += b <= level ? level * b
                                     : (2 * a * level * b - b * b - level * level) / (2 * (a - 1));
        part.tangent_value += slope * own.coefficient;
        part.infeasibility =
            fmaxl(part.infeasibility, excess(own.correlation, slope + 1e-14 * level, own.scale));
    }
    return part;
}

static Part judge_penalty(const Case *c) {
    const PenaltyType *type = c->settings->penalty;
    if (type == &MCP_PENALTY || type == &SCAD_PENALTY)
        return judge_concave(c, type == &MCP_PENALTY);
    if (c->settings->lower)
        return judge_bounded(c, type == &ELASTIC_NET_PENALTY ? c->settings->l1_ratio : 1);
    Part part =
        type == &GROUP_PENALTY          ? judge_groups(c, 0)
        : type == &SPARSE_GROUP_PENALTY ? judge_groups(c, c->settings->l1_ratio)
        : type == &KSUPPORT_PENALTY
            ? judge_ksupport(c)
            : judge_elastic_net(c, type == &ELASTIC_NET_PENALTY ? c->settings->l1_ratio : 1);
    part.tangent_value = part.value;
    for (int64_t j = 0; j < c->example->columns; j++)
        if (c->column[j].factor == 0)
            part.infeasibility =
                fmaxl(part.infeasibility, excess(c->column[j].correlation, 0, c->column[j].scale));
    return part;
}

static Real x_log_x(Real x) {
    return x == 0 ? 0 : x * logl(x);
}

// Half the deviance. Its textbook form cancels, so this one is in r = eta - log y.
static Real tweedie_value(Real power, Real y, Real eta) {
    Real a = 2 - power, b = power - 1;
    if (y == 0)
        return expl(a * eta) / a;
    Real r = eta - logl(y);
    return powl(y, a) * ((a > 0 ? expm1l(a * r) / a : r) + (b > 0 ? expm1l(-b * r) / b : -r));
}

// By bisection for the eta of slope t.
static Real tweedie_conjugate(Real power, Real y, Real t) {
    if ((power == 2 && t > 1) || ((power == 1 || y == 0) && t < -y))
        return INFINITY;
    Real low = -4000, high = 4000;
    for (int step = 0; step < 90; step++) {
        Real eta = (low + high) / 2;
        *(expl((2 - power) * eta) - y * expl((1 - power) * eta) < t ? &low : &high) = eta;
    }
    return t * low - tweedie_value(power, y, low);
}

static Real power_of(const Loss *loss) {
    return loss->type == &POISSON_LOSS ? 1 : loss->type == &GAMMA_LOSS ? 2 : loss->power;
}

Real referee_loss(const Loss *loss, Real y, Real eta) {
    if (loss->type->log_link)
        return tweedie_value(power_of(loss), y, eta);
    if (loss->type == &PROPORTION_LOSS)
        return (eta > 0 ? (1 - y) * eta : -y * eta) + log1pl(expl(-fabsl(eta)));
    if (loss->type == &SQUARED_HINGE_LOSS)
        return powl(fmaxl(1 - y * eta, 0), 2);
    Real r = fabsl(y - eta);
    if (loss->type == &SQUARED_LOSS || (loss->type == &HUBER_LOSS && r <= loss->delta))
        return r * r / 2;
    if (loss->type == &HUBER_LOSS)
        return loss->delta * (r - loss->delta / 2);
    if (loss->type == &QUANTILE_LOSS)
        return r * (y > eta ? loss->tau : 1 - loss->tau);
    if (loss->type == &LOGISTIC_LOSS)
        return fmaxl(-y * eta, 0) + log1pl(expl(-fabsl(eta)));
    return loss->type == &HINGE_LOSS ? fmaxl(1 - y * eta, 0) : r;
}

Real referee_conjugate(const Loss *loss, Real y, Real t) {
    Real p = -y * t;
    if (loss->type->log_link)
        return tweedie_conjugate(power_of(loss), y, t);
    if (loss->type == &PROPORTION_LOSS)
        return y + t >= 0 && (1 - y) - t >= 0 ? x_log_x(y + t) + x_log_x((1 - y) - t) : INFINITY;
    if (loss->type == &SQUARED_HINGE_LOSS)
        return p >= 0 ? p * p / 4 - p : INFINITY;
    if (loss->type == &LOGISTIC_LOSS)
        return !(p >= 0 && p <= 1) ? INFINITY
               : p == 0 || p == 1  ? 0
                                   : p * logl(p) + (1 - p) * log1pl(-p);
    if (loss->type == &HINGE_LOSS)
        return p >= 0 && p <= 1 ? -p : INFINITY;
    if (loss->type == &ABSOLUTE_LOSS)
        return fabsl(t) <= 1 ? t * y : INFINITY;
    if (loss->type == &QUANTILE_LOSS)
        return t >= -loss->tau && t <= 1 - loss->tau ? t * y : INFINITY;
    return loss->type == &SQUARED_LOSS || fabsl(t) <= loss->delta ? t * y + t * t / 2 : INFINITY;
}

static Part judge_rows(const Case *c, double intercept, const double *coefficients,
                       const double *dual, Real *rounding) {
    const Example *example = c->example;
    const Loss *loss = &c->settings->loss;
    Real mean = weighted_mean(c, example->y, 1);
    Real centre =
        c->settings->intercept && loss->type->piecewise && !loss->type->classifies ? mean : 0;
    Real dual_sum = 0, dual_square = 0, largest_log = 0;
    for (int64_t i = 0; loss->type->log_link && i < example->rows; i++)
        largest_log = fmaxl(largest_log, example->y[i] > 0 ? fabsl(logl(example->y[i])) : 0);
    Part part = {0};
    for (int64_t i = 0; i < example->rows; i++) {
        if (c->weight[i] == 0)
            continue;
        Real y = !loss->type->classifies ? example->y[i] : example->y[i] > mean ? 1 : -1;
        Real t = dual ? dual[i] : 0;
        Real offset = example->offset ? example->offset[i] : 0;
        Real eta = intercept + offset;
        Real error = (loss->type->log_link ? 4 + 4 * largest_log : fabsl(y)) + fabsl(intercept) +
                     fabsl(offset);
        for (int64_t j = 0; j < example->columns; j++) {
            Real term = (Real)example->x[i * example->columns + j] * coefficients[j];
            eta += term;
            error += fabsl(term);
        }
        error *= 4 * DBL_EPSILON;
        Real value = referee_loss(loss, y, eta);
        Real worst = fmaxl(referee_loss(loss, y, eta - error), referee_loss(loss, y, eta + error));
        *rounding += c->weight[i] * (worst - value + fabsl(t) * error);
        part.value += c->weight[i] * value;
        part.conjugate += c->weight[i] * (referee_conjugate(loss, y - centre, t) - t * offset);
        dual_sum += c->weight[i] * t;
        dual_square += c->weight[i] * t * t;
    }
    if (c->settings->intercept)
        part.infeasibility = excess(fabsl(dual_sum), 0, sqrtl(dual_square));
    return part;
}

Verdict referee_judge(Example *example, const Model *model, const double *dual) {
    Arena *arena = &example->arena;
    Case c = {example,
              &example->settings,
              model->lambda,
              ARENA_NEW(arena, Real, example->rows),
              ARENA_NEW(arena, Column, example->columns),
              ARENA_NEW(arena, Real, example->columns)};
    Real total = 0;
    for (int64_t i = 0; i < example->rows; i++)
        total += example->weights ? example->weights[i] : 1;
    for (int64_t i = 0; i < example->rows; i++)
        c.weight[i] = (example->weights ? example->weights[i] : 1) / total;
    const double *coefficients = example_coefficients(example, model);
    bool allowed = c.settings->intercept || model->intercept == 0;
    for (int64_t j = 0; j < example->columns; j++) {
        c.column[j] = describe_column(&c, j, coefficients[j], dual);
        allowed &= !c.settings->nonnegative || coefficients[j] >= 0;
        allowed &= !c.settings->lower || (coefficients[j] >= c.settings->lower[j] &&
                                          coefficients[j] <= c.settings->upper[j]);
        allowed &= isfinite(c.column[j].coefficient);
    }
    Real rounding = 0;
    Part rows = judge_rows(&c, model->intercept, coefficients, dual, &rounding);
    Part penalty = judge_penalty(&c);
    Real gap = rows.value + penalty.tangent_value + rows.conjugate + penalty.conjugate;
    return (Verdict){
        .objective = allowed ? (double)(rows.value + penalty.value) : INFINITY,
        .gap = dual ? (double)gap : NAN,
        .infeasibility =
            (double)(isinf(rows.conjugate) ? INFINITY
                                           : fmaxl(rows.infeasibility, penalty.infeasibility)),
        .rounding = (double)(rounding + 1e-12 * (rows.value + penalty.value)),
    };
}

static const char *find_fault(const Example *example, Verdict verdict, bool finished) {
    const Model *model = &example->fit.model;
    bool convex =
        example->settings.penalty != &MCP_PENALTY && example->settings.penalty != &SCAD_PENALTY;
    double gap = convex ? model->gap : model->stationarity;
    if (!(fabs(model->objective - verdict.objective) <= verdict.rounding))
        return "wrong objective";
    if (!(verdict.infeasibility <= FEASIBLE))
        return "infeasible dual";
    if (!(gap >= 0 && verdict.gap <= gap * (1 + 1e-9) + verdict.rounding) ||
        convex == (isnan(model->gap) != 0))
        return "untrue gap";
    if (finished && model->outcome != (convex ? OUTCOME_CERTIFIED : OUTCOME_STATIONARY))
        return "unfinished";
    if (model->outcome == OUTCOME_CERTIFIED && !model->exact_fit &&
        !(gap <= example->settings.tolerance * model->objective))
        return "certified above the tolerance";
    if (finished && !(fmax(gap, verdict.gap) <=
                      example->settings.tolerance * verdict.objective + verdict.rounding))
        return "gap above the tolerance";
    return NULL;
}

bool referee_accepts(Example *example, bool finished) {
    const Model *model = &example->fit.model;
    Verdict verdict = referee_judge(example, model, example->dual);
    const char *fault = find_fault(example, verdict, finished);
    if (fault && team_is_root(example->team)) {
        printf("%s: outcome %d after %lld iterations, objective %.9g (off by %.1e), gap %.2e (true "
               "%.2e), rounding %.1e, infeasibility %.1e, for ",
               fault, model->outcome, (long long)model->iterations, model->objective,
               model->objective - verdict.objective, model->gap, verdict.gap, verdict.rounding,
               verdict.infeasibility);
        example_print(example);
    }
    return !fault;
}

Model certified_fit(Example *example) {
    if (example_fit(example) != VADMM_OK) {
        example_print(example);
        fail_msg("%s", example->error.message);
    }
    assert_true(referee_accepts(example, true));
    return example->fit.model;
}
