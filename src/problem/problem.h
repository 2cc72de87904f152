// A fit in the solver's own units:  minimise  sum_i weight_i loss(X z, target_i) + penalty(z).
// Columns are centred and of about unit spread, the target is centred or is -1 and +1, and the last
// coordinate of z is the intercept.
#ifndef VADMM_PROBLEM_PROBLEM_H
#define VADMM_PROBLEM_PROBLEM_H

#include <math.h>

#include "base/team.h"
#include "linalg/design.h"
#include "problem/class_list.h"
#include "problem/rows.h"
#include "problem/settings.h"
#include "problem/shape.h"

typedef struct Quadratic Quadratic;

typedef struct {
    Team *team;
    Design design;
    const double *target;
    const double *offset; // added to X z; NULL for none, and where the target has absorbed it
    const double *weight; // sums to 1 over the team
    Loss loss;
    Penalty penalty;
    ProblemShape shape;         // as measured; read it through problem_shape
    StopTest stop;              // for long work on the problem
    const Quadratic *quadratic; // stands in for the rows under the squared loss; usually NULL

    // The user's own values, which centring has rounded in `design`, `target` and `offset`. A row's
    // position (see problem_block) is X z + target_shift + given_offset - origin - origin_low; any
    // of the three may be NULL.
    Design given;
    const double *given_offset, *origin, *origin_low;
    const double *deviations; // of the whole data's columns, for the report and for bounds
    double target_shift, target_spread;
    double typical_deviation; // of the target from its median, for a loss with linear tails
    double offset_size;       // bounds the magnitudes in `offset`
    double log_target_size;   // under a log link, bounds those of the targets' logarithms; else 0
    double typical_curvature; // under a log link, that at the target's mean; else 1
    double unit_error;        // bounds the relative error of the penalty's units
    double classes[2];
    ClassList many;    // the multinomial loss has these instead, and their places as its targets
    double total_rows; // of positive weight
    int64_t longest_row, sum_depth;      // the most entries, and design_sum_depth, on any rank
    double own_weight;                   // this rank's share
    double least_weight, largest_weight; // of the rows that have one
    double weight_cap;                   // see outliers.h
    double column_square;                // at least the weighted mean square of any column of X
} Problem;

// Not collective. The listed columns and the intercept of both of the problem's designs.
vadmm_status problem_select_columns(const Problem *whole, const int64_t *columns, int64_t count,
                                    Arena *arena, Design *design, Design *given, Error *error);

// Collective. Sets the shape, and longest_row and sum_depth, on which the bounds of rounding rest.
// `others` are the caller's own terms for the same collective.
enum { MOST_OTHER_TERMS = 3 };
void problem_measure(Problem *problem, const TeamTerms *others, int count);

// Collective. The problem on the listed columns and the intercept; `columns` has room for one more.
vadmm_status problem_restrict(const Problem *whole, int64_t *columns, int64_t count, Arena *arena,
                              Problem *part, Error *error);

// Collective. The same without a copy, where `other` has restricted the same design to those
// coordinates.
vadmm_status problem_restrict_like(const Problem *whole, const Problem *other,
                                   const int64_t *coordinates, Arena *arena, Problem *part,
                                   Error *error);

static inline int64_t problem_rows(const Problem *problem) {
    return problem->design.matrix.rows;
}

static inline int64_t problem_coordinates(const Problem *problem) {
    return problem->design.size * class_list_vectors(&problem->many);
}

// Those of a classifier, numbered from 0. All rows of a regression are of one.
static inline int64_t problem_class_count(const Problem *problem) {
    return problem->many.count > 0 ? problem->many.count : 1 + problem->loss.type->classifies;
}

static inline int64_t problem_class_of(const Problem *problem, int64_t i) {
    return problem->many.count > 0 ? (int64_t)problem->target[i]
                                   : problem->loss.type->classifies && problem->target[i] > 0;
}

static inline ProblemShape problem_shape(const Problem *problem) {
    ProblemShape shape = problem->shape;
    shape.rows = problem->total_rows;
    shape.has_gram = problem->quadratic;
    return shape;
}

// Whether a pass in double-double arithmetic takes no more than a few milliseconds.
static inline bool problem_is_small(const Problem *problem) {
    return problem->shape.entries <= 1e6;
}

static inline bool problem_has_kinks(const Problem *problem) {
    return isinf(problem->loss.type->max_curvature);
}

static inline bool penalty_is_ridge(const Penalty *penalty) {
    return penalty->type == &ELASTIC_NET_PENALTY && penalty->l1_ratio == 0;
}

// The width of the range of the loss's slopes.
double problem_slope_range(const Problem *problem);

static inline bool problem_has_linear_pieces(const Problem *problem) {
    return problem->loss.type->piecewise && isfinite(problem_slope_range(problem));
}

// `eta` holds X z for the `count` rows from `first` on.
static inline LossRows problem_some_rows(const Problem *problem, int64_t first, int64_t count,
                                         const double *eta) {
    return (LossRows){count, eta, problem->target + first, problem->weight + first,
                      problem->offset ? problem->offset + first : NULL};
}

static inline LossRows problem_loss_rows(const Problem *problem, const double *eta) {
    return problem_some_rows(problem, 0, problem_rows(problem), eta);
}

static inline DualBox problem_box(const Problem *problem, int64_t i) {
    return problem->loss.type->box(&problem->loss, problem->target[i]);
}

// The value of X z from which a piecewise loss measures row i's residual.
static inline double problem_kink(const Problem *problem, int64_t i) {
    return problem->target[i] - (problem->offset ? problem->offset[i] : 0);
}

// +1 if row i's loss never rises with its prediction, -1 if it never falls, and otherwise 0.
static inline double problem_falling_side(const Problem *problem, int64_t i) {
    DualBox box = problem_box(problem, i);
    return (box.upper == 0) - (box.lower == 0);
}

// A loss that falls towards zero without reaching it has no minimum on separated classes.
static inline bool problem_can_diverge(const Problem *problem) {
    return problem->loss.type->can_diverge;
}

static inline bool problem_grows_exponentially(const Problem *problem) {
    return problem->loss.type->max_curvature == UNBOUNDED_CURVATURE;
}

// Regression under a loss that grows no faster than the residual.
static inline bool problem_has_linear_tails(const Problem *problem) {
    return problem_has_linear_pieces(problem) && !problem->loss.type->classifies;
}

// Up to `most` <= DESIGN_BLOCK_LIMIT rows from `first` on. For a loss of the residual,
// `position` is that, which is cut to +-clip in `scratch` and gets a target of zero: that way a
// small residual keeps its digits. Otherwise it is each row's prediction, with its offset.
LossRows problem_block(const Problem *problem, int64_t first, int64_t most, const double *position,
                       double clip, double *scratch);

// The intercept in the user's units.
double problem_intercept(const Problem *problem, const double *z);

// Where that intercept, once rounded to a double, really puts z's last coordinate.
DoubleDouble problem_saved_intercept(const Problem *problem, const double *z);
// Moves it there.
void problem_round_intercept(const Problem *problem, double *z);

#endif
