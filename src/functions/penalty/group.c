// The group lasso. With w = factor * unit, a group costs  level |w z|_2.
// The sparse group lasso (Simon, Friedman, Hastie and Tibshirani 2013) gives a share of lambda to
// l1.
#include "functions/penalty/penalty_type.h"

#include <float.h>

#include "base/vector.h"
#include "functions/penalty/penalty.h"

// The terms from `first` up to `end`.
typedef struct {
    int64_t first, end;
    double root_of_count;
} Group;

static double l1_part(const Terms *terms) {
    return terms->penalty->type == &SPARSE_GROUP_PENALTY ? terms->penalty->l1_ratio : 0;
}

// Empty past the last term.
static Group group_from(const Terms *terms, int64_t first) {
    const int64_t *group = terms->penalty->group;
    int64_t end = first;
    while (end < terms->count && group[terms->index[end]] == group[terms->index[first]])
        end++;
    return (Group){first, end, sqrt((double)(end - first))};
}

#define FOR_EACH_GROUP(group, terms)                                                               \
    for (Group group = group_from(terms, 0); (group).first < (terms)->count;                       \
         (group) = group_from(terms, (group).end))

// The norm of values that are not negative, also where their squares are out of range.
static double group_norm(Group group, const double *values) {
    double norm = vector_norm(group.end - group.first, values + group.first);
    if (norm > 1e-140 && norm < 1e140)
        return norm;
    norm = 0;
    for (int64_t i = group.first; i < group.end; i++)
        if (values[i] != 0)
            norm = hypot(norm, values[i]);
    return norm;
}

static double value(const Terms *terms) {
    double sum = 0;
    for (int64_t i = 0; i < terms->count; i++)
        terms->scratch[i] = terms->factor[i] * terms->unit[i] * terms->size[i];
    FOR_EACH_GROUP(group, terms) {
        sum += group.root_of_count * group_norm(group, terms->scratch);
    }
    double share = l1_part(terms);
    return terms->penalty->lambda *
           (share > 0 ? (1 - share) * sum + share * vector_sum(terms->count, terms->scratch) : sum);
}

// The norm N = |w z| of a group that stays solves  sum (correlation / (1 + N stiffness))^2 = 1. The
// sum to the power -1/2 is concave in N, so Newton's method rises to the root from any lower bound.
static double solve_norm(Group group, const double *correlation, const double *stiffness) {
    enum { MAX_STEPS = 500 };
    double norm = 0;
    for (int64_t i = group.first; i < group.end; i++)
        norm = fmax(norm, (correlation[i] - 1) / stiffness[i]);
    for (int step = 0; step < MAX_STEPS; step++) {
        double sum = 0;
        double decline = 0;
        for (int64_t i = group.first; i < group.end; i++) {
            double damping = 1 / (1 + norm * stiffness[i]);
            double part = square(correlation[i] * damping);
            sum += part;
            decline += part * (stiffness[i] * damping);
        }
        if (!(sum > 1))
            break;
        double next = norm + (sum - 1) / (sqrt(sum) + 1) * sum / decline;
        if (!(next > norm))
            break;
        norm = next;
    }
    return norm;
}

// Inverts diag(metric) plus the group's Hessian, a diagonal less rank one, by Sherman and Morrison.
static void describe_group(const Terms *terms, Group group, double norm, const double *correlation,
                           const double *stiffness, PenaltyCurvature *curvature) {
    double sum = 0;
    for (int64_t i = group.first; i < group.end; i++) {
        int64_t j = terms->index[i];
        double damping = 1 / (1 + norm * stiffness[i]);
        double kept = norm * stiffness[i] * damping;
        bool at_kink = l1_part(terms) > 0 && correlation[i] == 0;
        curvature->diagonal[j] = terms->metric[i] * (at_kink ? 1 : damping);
        if (norm == 0 || at_kink)
            continue;
        curvature->vector[j] =
            sqrt(curvature->diagonal[j]) * sqrt(kept) * (correlation[i] * damping);
        curvature->block[j] = terms->index[group.first];
        sum += square(correlation[i] * damping) * kept;
    }
    for (int64_t i = group.first; sum > 0 && i < group.end; i++)
        curvature->vector[terms->index[i]] /= sqrt(sum);
    curvature->sign = -1;
}

static void prox_group(const Terms *terms, Group group, PenaltyCurvature *curvature) {
    double level = terms->penalty->lambda * (1 - l1_part(terms)) * group.root_of_count;
    double *correlation = terms->scratch;
    double *stiffness = terms->scratch + terms->count;
    for (int64_t i = group.first; i < group.end; i++) {
        double weight = terms->factor[i] * terms->unit[i];
        double per_size = terms->metric[i] / (level * weight);
        correlation[i] = per_size * terms->size[i];
        stiffness[i] = fmin(per_size / weight, DBL_MAX);
    }
    double norm = solve_norm(group, correlation, stiffness);
    for (int64_t i = group.first; i < group.end; i++) {
        terms->correlation[i] = terms->metric[i] * terms->size[i] / (1 + norm * stiffness[i]);
        terms->size[i] = norm > 0 ? terms->size[i] / (1 + 1 / (norm * stiffness[i])) : 0;
    }
    if (curvature)
        describe_group(terms, group, norm, correlation, stiffness, curvature);
}

static double l1_slope(const Terms *terms, int64_t i) {
    return terms->penalty->lambda * l1_part(terms) * terms->factor[i] * terms->unit[i];
}

// The l1 part is a soft threshold that comes first.
static void prox(const Terms *terms, PenaltyCurvature *curvature) {
    double share = l1_part(terms);
    for (int64_t i = 0; share > 0 && i < terms->count; i++) {
        terms->size[i] = soft_threshold(terms->size[i], l1_slope(terms, i) / terms->metric[i]);
        terms->correlation[i] = 0;
        if (curvature && terms->size[i] == 0)
            curvature->diagonal[terms->index[i]] = terms->metric[i];
    }
    FOR_EACH_GROUP(group, terms) {
        if (share < 1)
            prox_group(terms, group, curvature);
    }
    for (int64_t i = 0; share > 0 && i < terms->count; i++)
        terms->correlation[i] += l1_slope(terms, i);
}

// The lambda at which  |soft_threshold(correlation, share lambda)| = (1 - share) lambda
// sqrt(count). The difference of the two sides is convex, so Newton's method rises to it from a
// lower bound. The last factor covers what that leaves.
static double sparse_group_threshold(const Terms *terms, Group group) {
    enum { MOST_STEPS = 200 };
    double share = l1_part(terms);
    double rest = (1 - share) * group.root_of_count;
    double largest = 0;
    for (int64_t i = group.first; i < group.end; i++)
        largest = fmax(largest, terms->correlation[i]);
    if (!(largest > 0 && isfinite(largest)))
        return largest;
    double lambda = 1 / (share + rest);
    for (int step = 0; step < MOST_STEPS; step++) {
        double sums[2] = {0};
        for (int64_t i = group.first; i < group.end; i++) {
            double excess = soft_threshold(terms->correlation[i] / largest, share * lambda);
            sums[0] += excess;
            sums[1] += square(excess);
        }
        double norm = sqrt(sums[1]);
        double next = lambda + (norm - rest * lambda) / (share * sums[0] / norm + rest);
        if (!(next > lambda))
            break;
        lambda = next;
    }
    return largest * lambda * (1 + 8 * DBL_EPSILON);
}

// Replaces each correlation by the lambda at which its group leaves zero, and returns the largest.
static double largest_lambda(const Terms *terms) {
    double largest = 0;
    for (int64_t i = 0; i < terms->count; i++)
        terms->correlation[i] /= terms->factor[i];
    FOR_EACH_GROUP(group, terms) {
        double lambda = l1_part(terms) > 0
                            ? sparse_group_threshold(terms, group)
                            : group_norm(group, terms->correlation) / group.root_of_count;
        vector_fill(group.end - group.first, lambda, terms->correlation + group.first);
        largest = fmax(largest, lambda);
    }
    return largest;
}

static double dual_scale(const Terms *terms) {
    double largest = largest_lambda(terms);
    return largest > terms->penalty->lambda ? terms->penalty->lambda / largest : 1;
}

static void scores(const Terms *terms) {
    largest_lambda(terms);
    for (int64_t i = 0; i < terms->count; i++)
        terms->correlation[i] /= terms->penalty->lambda;
}

#define GROUP_MEMBERS                                                                              \
    .grouped = true, .scratch = 2, .value = value, .prox = prox, .dual_scale = dual_scale,         \
    .largest_lambda = largest_lambda, .scores = scores

const PenaltyType GROUP_PENALTY = {.name = "group", GROUP_MEMBERS};
const PenaltyType SPARSE_GROUP_PENALTY = {.name = "sparse-group", GROUP_MEMBERS};
