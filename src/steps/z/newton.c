#include "steps/z/newton.h"

#include "base/vector.h"
#include "functions/penalty/penalty.h"
#include "functions/penalty/penalty_type.h"
#include "linalg/line_search.h"
#include "steps/z/proximal_gradient.h"

// The limits of the penalty parameter on x = z, as a multiple of the metric's diagonal. A larger
// one moves the multipliers faster, but sharpens the kinks that Newton's method must cross.
static const double LEAST_PARAMETER = 1e-12;
static const double LARGEST_PARAMETER = 1e8;

struct AugmentedNewton {
    const Penalty *penalty;
    double *x, *gradient; // of the quadratic part at x
    double *multiplier, *parameter;
    double *point, *z, *subgradient; // the prox of x + multiplier / parameter
    double *direction, *change;      // of x, and of its gradient
    double *residual;
    PenaltyCurvature curvature;
    double *hessian;
    Cholesky factor;
    double *scratch;
};

AugmentedNewton *augmented_newton_create(const Penalty *penalty, Arena *arena) {
    int64_t size = penalty->size;
    AugmentedNewton newton = {
        .penalty = penalty,
        .x = ARENA_NEW(arena, double, size),
        .gradient = ARENA_NEW(arena, double, size),
        .multiplier = ARENA_NEW(arena, double, size),
        .parameter = ARENA_NEW(arena, double, size),
        .point = ARENA_NEW(arena, double, size),
        .z = ARENA_NEW(arena, double, size),
        .subgradient = ARENA_NEW(arena, double, size),
        .direction = ARENA_NEW(arena, double, size),
        .change = ARENA_NEW(arena, double, size),
        .residual = ARENA_NEW(arena, double, size),
        .curvature = {.diagonal = ARENA_NEW(arena, double, size),
                      .vector = ARENA_NEW(arena, double, size),
                      .block = ARENA_NEW(arena, int64_t, size)},
        .hessian = ARENA_NEW(arena, double, size *size),
        .scratch = ARENA_NEW(arena, double, PROXIMAL_GRADIENT_SCRATCH *size),
    };
    cholesky_allocate(&newton.factor, OPERATOR_DENSE, size, arena);
    return arena_copy(arena, &newton, 1, sizeof newton);
}

// Minimises over z at x + length * direction.
static void take_prox(AugmentedNewton *newton, double length, PenaltyCurvature *curvature) {
    for (int64_t j = 0; j < newton->penalty->size; j++)
        newton->point[j] = (newton->x[j] + length * newton->direction[j]) +
                           newton->multiplier[j] / newton->parameter[j];
    penalty_prox_with_slope(newton->penalty, newton->point, newton->parameter, newton->z,
                            newton->subgradient, curvature);
}

VECTORISED static void assemble_hessian(const Operator *metric, const PenaltyCurvature *curvature,
                                        double *restrict hessian) {
    int64_t size = metric->rows;
    for (int64_t j = 0; j < size; j++) {
        double own = curvature->sign * curvature->vector[j];
        for (int64_t i = j; i < size; i++) {
            double coupling = own * curvature->vector[i];
            hessian[j * size + i] = metric->scale * metric->values[j * size + i] +
                                    (curvature->block[i] == curvature->block[j] ? coupling : 0);
        }
        hessian[j * (size + 1)] += curvature->diagonal[j];
    }
}

static bool find_direction(AugmentedNewton *newton, const SmoothPart *smooth) {
    int64_t size = newton->penalty->size;
    take_prox(newton, 0, &newton->curvature);
    assemble_hessian(&smooth->problem.metric, &newton->curvature, newton->hessian);
    Operator hessian = operator_dense(size, size, newton->hessian);
    newton->factor.stop = smooth->problem.stop;
    if (!cholesky_factor_shifted(&newton->factor, &hessian))
        return false;
    smooth_gradient(smooth, newton->x, newton->gradient);
    for (int64_t j = 0; j < size; j++)
        newton->direction[j] = -(newton->gradient[j] + newton->subgradient[j]);
    cholesky_solve(&newton->factor, newton->direction);
    operator_apply(&smooth->problem.metric, newton->direction, newton->change);
    return true;
}

// Along the direction, after take_prox at this length.
static double slope_at(const AugmentedNewton *newton, double length) {
    double sum = 0;
    for (int64_t j = 0; j < newton->penalty->size; j++)
        sum += newton->direction[j] *
               ((newton->gradient[j] + newton->subgradient[j]) + length * newton->change[j]);
    return sum;
}

static double probe(void *context, double length, double *curvature) {
    (void)curvature;
    take_prox(context, length, NULL);
    return slope_at(context, length);
}

static void set_parameter(AugmentedNewton *newton, const SmoothPart *smooth, double parameter) {
    vector_copy(newton->penalty->size, newton->subgradient, newton->multiplier);
    for (int64_t j = 0; j < newton->penalty->size; j++)
        newton->parameter[j] = parameter * smooth->diagonal[j];
}

// The penalty's own curvature, as the ratio of its slope to z.
static double first_parameter(const AugmentedNewton *newton, const SmoothPart *smooth,
                              const double *z) {
    double slope = 0;
    double size = 0;
    for (int64_t j = 0; j < newton->penalty->size; j++) {
        slope += square(newton->subgradient[j]) / smooth->diagonal[j];
        size += square(z[j]) * smooth->diagonal[j];
    }
    return size > 0 ? clamp(sqrt(slope / size), LEAST_PARAMETER, 1) : 1;
}

// What an update of the multipliers stands to gain.
static double multiplier_gain(const AugmentedNewton *newton) {
    double sum = 0;
    for (int64_t j = 0; j < newton->penalty->size; j++)
        sum += square(newton->subgradient[j] - newton->multiplier[j]) / newton->parameter[j];
    return sum;
}

// Returns whether x is now good enough for an update of the multipliers.
static bool move(AugmentedNewton *newton, const SmoothPart *smooth) {
    int64_t size = newton->penalty->size;
    double first_slope = slope_at(newton, 0);
    if (!(first_slope < 0))
        return true;
    vector_combine(size, newton->gradient, 1, newton->subgradient, newton->residual);
    bool noise = smooth_is_noise(smooth, newton->x, newton->residual);
    double length = line_search(&(LineSearch){probe, newton, 0.01, 0.01, 1}, -first_slope);
    if (length == 0)
        take_prox(newton, 0, NULL);
    vector_add(size, length, newton->direction, newton->x);
    // The Newton decrement estimates how far x was from the least value; a whole step gains most.
    return noise || -first_slope * (length == 1 ? 0.01 : 1) <= 0.1 * multiplier_gain(newton);
}

double augmented_newton_solve(AugmentedNewton *newton, SmoothPart *smooth, double *z) {
    enum { MAX_STEPS = 500, PATIENCE = 8 };
    int64_t size = newton->penalty->size;
    if (proximal_gradient_solve(newton->penalty, smooth, z, newton->subgradient, newton->scratch))
        return smooth->eps;
    double best = smooth->eps;
    double parameter = first_parameter(newton, smooth, z);
    int idle = 0;  // updates at the largest parameter that brought no better bound
    int taken = 0; // steps since the last update
    vector_copy(size, z, newton->x);
    vector_fill(size, 0, newton->direction);
    set_parameter(newton, smooth, parameter);
    for (int step = 0; step < MAX_STEPS && idle < PATIENCE && smooth_take_step(smooth); step++) {
        if (!find_direction(newton, smooth))
            return NAN;
        bool settled = move(newton, smooth);
        smooth_gradient(smooth, newton->z, newton->residual);
        vector_add(size, 1, newton->subgradient, newton->residual);
        bool solved = smooth_is_solved(smooth, newton->z, newton->residual);
        idle = smooth->eps < best ? 0 : idle + (settled && parameter == LARGEST_PARAMETER);
        if (smooth->eps < best) {
            best = smooth->eps;
            vector_copy(size, newton->z, z);
        }
        if (solved)
            break;
        taken++;
        if (settled) {
            parameter = fmin(parameter * (taken <= 2 ? 10 : 3), LARGEST_PARAMETER);
            taken = 0;
            set_parameter(newton, smooth, parameter);
        }
    }
    return best;
}
