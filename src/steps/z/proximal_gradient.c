#include "steps/z/proximal_gradient.h"

#include "base/vector.h"
#include "functions/penalty/penalty.h"
#include "functions/penalty/penalty_type.h"

// A point with the gradient of the quadratic part there.
typedef struct {
    double *z, *gradient;
} Point;

typedef struct {
    const Penalty *penalty;
    SmoothPart *smooth;
    Point current, previous, ahead;
    double *metric, *point, *residual, *subgradient;
    double lipschitz; // of the gradient, relative to the diagonal; raised by backtracking
    double momentum;  // steps since the last restart
} Run;

// The curvature of the last step, relative to the diagonal. It cannot exceed the size.
static double local_lipschitz(const Run *run) {
    int64_t size = run->penalty->size;
    double dense = 0;
    double diagonal = 0;
    for (int64_t j = 0; j < size; j++) {
        double move = run->current.z[j] - run->ahead.z[j];
        dense += move * (run->current.gradient[j] - run->ahead.gradient[j]);
        diagonal += run->smooth->diagonal[j] * square(move);
    }
    return diagonal > 0 ? clamp(dense / diagonal, 0, (double)size) : 0;
}

static void step_from_ahead(Run *run) {
    for (;;) {
        for (int64_t j = 0; j < run->penalty->size; j++) {
            run->metric[j] = run->lipschitz * run->smooth->diagonal[j];
            run->point[j] = run->ahead.z[j] - run->ahead.gradient[j] / run->metric[j];
        }
        penalty_prox_with_slope(run->penalty, run->point, run->metric, run->current.z,
                                run->subgradient, NULL);
        smooth_gradient(run->smooth, run->current.z, run->current.gradient);
        double local = local_lipschitz(run);
        if (!(local > run->lipschitz))
            return;
        run->lipschitz = 1.25 * local;
    }
}

static void copy_point(int64_t size, Point from, Point to) {
    vector_copy(size, from.z, to.z);
    vector_copy(size, from.gradient, to.gradient);
}

// Momentum restarts whenever the step opposed it.
static void look_ahead(Run *run) {
    int64_t size = run->penalty->size;
    Point now = run->current;
    double agreement = 0;
    for (int64_t j = 0; j < size; j++)
        agreement +=
            run->metric[j] * (now.z[j] - run->ahead.z[j]) * (now.z[j] - run->previous.z[j]);
    run->momentum = agreement < 0 ? 0 : run->momentum;
    double weight = run->momentum / (run->momentum + 3);
    run->momentum++;
    for (int64_t j = 0; j < size; j++) {
        run->ahead.z[j] = now.z[j] + weight * (now.z[j] - run->previous.z[j]);
        run->ahead.gradient[j] =
            now.gradient[j] + weight * (now.gradient[j] - run->previous.gradient[j]);
    }
    copy_point(size, now, run->previous);
}

bool proximal_gradient_solve(const Penalty *penalty, SmoothPart *smooth, double *z,
                             double *subgradient, double *scratch) {
    int64_t size = penalty->size;
    Run run = {
        .penalty = penalty,
        .smooth = smooth,
        .current = {z, scratch},
        .previous = {scratch + size, scratch + 2 * size},
        .ahead = {scratch + 3 * size, scratch + 4 * size},
        .metric = scratch + 5 * size,
        .point = scratch + 6 * size,
        .residual = scratch + 7 * size,
        .subgradient = subgradient,
        .lipschitz = 1,
    };
    smooth_gradient(smooth, z, run.current.gradient);
    copy_point(size, run.current, run.previous);
    copy_point(size, run.current, run.ahead);
    // A stretch costs about as much as a Newton step, and must gain about as much.
    const int64_t stretch = 5 + size / 25;
    const double gain = 10;
    double required = INFINITY;
    for (int64_t steps = 0; smooth_take_step(smooth); steps++) {
        step_from_ahead(&run);
        vector_combine(size, run.current.gradient, 1, subgradient, run.residual);
        double plain = smooth_plain_size(smooth, run.residual);
        if (smooth_may_be_solved(smooth, z, run.residual) &&
            smooth_is_solved(smooth, z, run.residual))
            return true;
        if (steps % stretch == 0 && !(plain < required))
            break;
        required = steps % stretch == 0 ? plain / gain : required;
        look_ahead(&run);
    }
    smooth->eps = INFINITY;
    return smooth_is_solved(smooth, z, run.residual) || smooth->steps_left == 0;
}
