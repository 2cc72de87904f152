#include "steps/z/active_set.h"

#include <float.h>

#include "base/vector.h"
#include "steps/z/face.h"

struct ActiveSet {
    const Penalty *penalty;
    Face face;
    int64_t version; // of the metric behind the face's factor
    // By coordinate.
    double *l1, *l2;
    double *lower, *upper;
    double *ridge; // l2 over the metric's scale, which the factor leaves out
    bool *kinked;  // at zero, by l1
    bool *wanted;
    double *gradient; // of the quadratic part
    double *residual;
    // By member of the face.
    double *direction, *change; // the rates at which z and the residual move
};

ActiveSet *active_set_create(const Penalty *penalty, Arena *arena) {
    int64_t size = penalty->size;
    ActiveSet set = {
        .penalty = penalty,
        .face = face_create(size, arena),
        .l1 = ARENA_NEW(arena, double, size),
        .l2 = ARENA_NEW(arena, double, size),
        .lower = ARENA_NEW(arena, double, size),
        .upper = ARENA_NEW(arena, double, size),
        .ridge = ARENA_NEW(arena, double, size),
        .kinked = ARENA_NEW(arena, bool, size),
        .wanted = ARENA_NEW(arena, bool, size),
        .gradient = ARENA_NEW(arena, double, size),
        .residual = ARENA_NEW(arena, double, size),
        .direction = ARENA_NEW(arena, double, size),
        .change = ARENA_NEW(arena, double, size),
    };
    return arena_copy(arena, &set, 1, sizeof set);
}

void active_set_forget(ActiveSet *set) {
    face_clear(&set->face);
}

static void load_penalty(ActiveSet *set, const Subproblem *problem) {
    set->face.stop = problem->stop;
    bool stale = set->version != problem->metric_version;
    for (int64_t j = 0; j < problem->size; j++) {
        CoordinatePenalty own = penalty_coordinate(set->penalty, j);
        double ridge = own.l2 / problem->metric.scale;
        stale |= set->face.holds[j] && ridge != set->ridge[j];
        set->l1[j] = own.l1;
        set->l2[j] = own.l2;
        set->ridge[j] = ridge;
        set->kinked[j] = own.l1 > 0;
        set->lower[j] = penalty_lower(set->penalty, j);
        set->upper[j] = penalty_upper(set->penalty, j);
    }
    if (stale)
        face_clear(&set->face);
    set->version = problem->metric_version;
}

// The subgradient of least magnitude, where the quadratic part has this gradient.
static double least_subgradient(const ActiveSet *set, int64_t j, double z, double gradient) {
    double least = z == 0 ? soft_threshold(gradient, set->l1[j])
                          : gradient + set->l2[j] * z + copysign(set->l1[j], z);
    return z == (least > 0 ? set->lower[j] : set->upper[j]) ? 0 : least;
}

static double residual_at(const ActiveSet *set, int64_t j, double z) {
    return least_subgradient(set, j, z, set->gradient[j]);
}

static bool is_stuck(const ActiveSet *set, int64_t j, double z) {
    return (z == 0 && set->kinked[j]) || z == set->lower[j] || z == set->upper[j];
}

// The kink or bound that a move from z in this direction meets first.
static double next_stop(const ActiveSet *set, int64_t j, double z, double direction) {
    double bound = direction > 0 ? set->upper[j] : set->lower[j];
    bool closing = set->kinked[j] && (direction > 0 ? z <= 0 && bound > 0 : z > 0 && bound < 0);
    return closing ? 0 : bound;
}

static void find_residual(ActiveSet *set, const double *z) {
    for (int64_t j = 0; j < set->face.size; j++)
        set->residual[j] = residual_at(set, j, z[j]);
}

// One pass of coordinate descent. Returns how many coordinates changed sign, or met or left a stop.
static int64_t sweep(ActiveSet *set, const SmoothPart *smooth, double *z) {
    double distance = smooth_distance(smooth, z);
    int64_t changes = 0;
    for (int64_t j = 0; j < set->face.size; j++) {
        if (z[j] == 0 && fabs(residual_at(set, j, 0)) <= smooth_noise(smooth, j, distance))
            continue;
        double metric = smooth->diagonal[j];
        double next = soft_threshold(z[j] - set->gradient[j] / metric, set->l1[j] / metric) /
                      (1 + set->l2[j] / metric);
        next = clamp(next, set->lower[j], set->upper[j]);
        changes += is_stuck(set, j, next) != is_stuck(set, j, z[j]) ||
                   (set->kinked[j] && (next > 0) != (z[j] > 0));
        smooth_add_column(smooth, j, next - z[j], set->gradient);
        z[j] = next;
    }
    return changes;
}

// A sweep costs about as much as a few changes to the factor, so go on while it makes more.
static void propose_signs(ActiveSet *set, SmoothPart *smooth, double *z) {
    const int64_t few = 2;
    for (int64_t left = 4 + set->face.size / 8; left > 0 && smooth_take_step(smooth); left--)
        if (sweep(set, smooth, z) <= few)
            return;
}

// The member that reaches a stop first, if that is within *length, which is then shortened; else
// -1.
static int64_t first_crossing(const ActiveSet *set, const double *z, double *length) {
    int64_t first = -1;
    for (int64_t i = 0; i < set->face.count; i++) {
        int64_t j = set->face.member[i];
        double direction = set->direction[i];
        double distance = fabs(next_stop(set, j, z[j], direction) - z[j]);
        if (direction != 0 && distance <= *length * fabs(direction)) {
            *length = distance / fabs(direction);
            first = i;
        }
    }
    return first;
}

static void stop_member(ActiveSet *set, const SmoothPart *smooth, int64_t position, double stop,
                        double *z) {
    const Operator *metric = &smooth->problem.metric;
    int64_t j = set->face.member[position];
    double amount = metric->scale * set->direction[position];
    for (int64_t i = 0; i < set->face.count; i++)
        set->change[i] -= amount * metric->values[j * metric->rows + set->face.member[i]];
    set->direction[position] = 0;
    set->wanted[j] = false;
    z[j] = stop;
}

// Moves, and returns the further length at which the objective would be least.
static double advance(ActiveSet *set, const SmoothPart *smooth, double length, int64_t crossing,
                      double *z) {
    const Face *face = &set->face;
    int64_t crosser = crossing < 0 ? 0 : face->member[crossing];
    double stop = crossing < 0 ? 0 : next_stop(set, crosser, z[crosser], set->direction[crossing]);
    for (int64_t i = 0; i < face->count; i++) {
        int64_t j = face->member[i];
        double next = z[j] + length * set->direction[i];
        // One that crosses at the same length stays just short of zero, to be stopped next.
        bool crosses = set->kinked[j] && z[j] != 0 && (z[j] > 0 ? next <= 0 : next >= 0);
        z[j] = clamp(crosses ? copysign(DBL_MIN, z[j]) : next, set->lower[j], set->upper[j]);
        set->residual[j] += length * set->change[i];
    }
    if (crossing < 0)
        return 0;
    stop_member(set, smooth, crossing, stop, z);
    double slope = 0;
    for (int64_t i = 0; i < face->count; i++)
        slope += set->residual[face->member[i]] * set->direction[i];
    double curvature = vector_dot(face->count, set->direction, set->change);
    return slope < 0 && curvature > 0 ? -slope / curvature : 0;
}

static void find_direction(ActiveSet *set, const SmoothPart *smooth) {
    const Face *face = &set->face;
    for (int64_t i = 0; i < face->count; i++) {
        set->change[i] = -set->residual[face->member[i]];
        set->direction[i] = set->change[i] / smooth->problem.metric.scale;
    }
    face_solve(face, set->direction);
}

// Follows the Newton direction for as long as the objective falls, leaving behind each coordinate
// that reaches a stop. Returns whether none did.
static bool newton_step(ActiveSet *set, const SmoothPart *smooth, double *z) {
    find_direction(set, smooth);
    bool whole = true;
    double length = 1;
    int64_t crossing = 0;
    while (crossing >= 0) {
        crossing = first_crossing(set, z, &length);
        whole &= crossing < 0;
        length = advance(set, smooth, length, crossing, z);
    }
    return whole;
}

// Each step that is not the last drops a coordinate.
static bool minimise_on_face(ActiveSet *set, SmoothPart *smooth, double *z) {
    for (int64_t j = 0; j < set->face.size; j++)
        set->wanted[j] = !is_stuck(set, j, z[j]) && (z[j] != 0 || isfinite(set->ridge[j]));
    while (smooth_take_step(smooth)) {
        if (!face_update(&set->face, smooth->problem.metric.values, set->ridge, set->wanted))
            return false;
        if (newton_step(set, smooth, z))
            break;
    }
    return true;
}

// If the next Newton step would keep every sign and move no zero, it would end at the
// solution, so its gain is eps itself. Otherwise INFINITY. This spares the factor of the whole
// metric.
static double eps_on_face(ActiveSet *set, const SmoothPart *smooth, const double *z) {
    const double safety = 2; // for the rounding of the step
    find_direction(set, smooth);
    double eps = safety * vector_dot(set->face.count, set->direction, set->change) / 2;
    bool stays = set->face.shift == 0 && eps >= 0 && first_crossing(set, z, &(double){safety}) < 0;
    for (int64_t j = 0; stays && j < set->face.size; j++) {
        if (set->face.holds[j])
            continue;
        // By Cauchy and Schwarz in the metric, the gradient moves no further than this.
        double reach = sqrt(2 * eps * smooth->diagonal[j]);
        stays = is_stuck(set, j, z[j]) &&
                least_subgradient(set, j, z[j], set->gradient[j] + reach) == 0 &&
                least_subgradient(set, j, z[j], set->gradient[j] - reach) == 0;
    }
    for (int64_t i = 0; stays && i < set->face.count; i++)
        stays = !is_stuck(set, set->face.member[i], z[set->face.member[i]]);
    return stays ? eps : INFINITY;
}

// With `last`, the bound is stored whatever it is.
static bool is_solved(ActiveSet *set, SmoothPart *smooth, const double *z, bool last) {
    smooth_gradient(smooth, z, set->gradient);
    find_residual(set, z);
    if (!last && !smooth_may_be_solved(smooth, z, set->residual) &&
        !smooth_is_noise(smooth, z, set->residual))
        return false;
    double eps = eps_on_face(set, smooth, z);
    return isinf(eps) ? smooth_is_solved(smooth, z, set->residual)
                      : smooth_accepts(smooth, z, set->residual, eps);
}

double active_set_solve(ActiveSet *set, SmoothPart *smooth, double *z) {
    load_penalty(set, &smooth->problem);
    for (int64_t j = 0; set->penalty->lower && j < set->face.size; j++)
        z[j] = clamp(z[j], set->lower[j], set->upper[j]);
    smooth_gradient(smooth, z, set->gradient);
    // No face can come twice, as each round ends lower; the limit guards against rounding.
    for (int64_t rounds = 100 + 2 * set->face.size;; rounds--) {
        propose_signs(set, smooth, z);
        find_residual(set, z);
        if (smooth_may_be_solved(smooth, z, set->residual) && is_solved(set, smooth, z, false))
            break;
        if (!minimise_on_face(set, smooth, z))
            return NAN;
        bool last = rounds == 0 || smooth->steps_left == 0;
        if (is_solved(set, smooth, z, last) || last)
            break;
    }
    return smooth->eps;
}
