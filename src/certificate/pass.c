// The certificate's pass over the rows. A sum in which a term meets k roundings is wrong by at most
// about k DBL_EPSILON / 2 times the sum of the terms' sizes (Higham 2002, chapters 3 and 4), and
// Cauchy-Schwarz bounds that by the columns' norms. The bounds here are twice as large.
#include "certificate/pass.h"

#include "base/vector.h"
#include "linalg/row_loop.h"

// The objective is reported to about this share of itself, whatever the tolerance.
static const double OBJECTIVE_ACCURACY = 1e-11;

// Within a distance d of at most 1, an exponential loss leaves its tangent by under
// (1/2 + d/4) d^2 times its curvature. A row's error is at most the root mean square over the root
// of its weight.
static double exponential_slope(const Proof *proof) {
    const double level_curvature = 1e110; // beyond it the loss may have levelled off
    double furthest =
        proof->prediction_error / sqrt(proof->problem->least_weight) + proof->position_error;
    if (!(furthest <= 1 && proof->largest_curvature < level_curvature))
        return INFINITY;
    return sqrt(proof->slope_square) + (0.5 + furthest / 4) * proof->largest_curvature *
                                           (proof->prediction_error + proof->position_error);
}

double proof_typical_slope(const Proof *proof) {
    const Problem *problem = proof->problem;
    if (problem_grows_exponentially(problem))
        return exponential_slope(proof);
    double range = problem_slope_range(problem);
    bool clear = problem->loss.type->classifies && problem->loss.type->piecewise &&
                 proof->in_margin == 0 &&
                 proof->prediction_error < DBL_EPSILON * sqrt(problem->least_weight);
    if (clear || problem_has_kinks(problem))
        return clear ? 0 : range;
    double curvature = fmax(problem->loss.type->max_curvature, 1);
    return fmin(range, sqrt(2 * curvature * proof->loss) + curvature * proof->prediction_error);
}

static void keep_positions(void *context, int64_t first, int64_t count, const double *eta,
                           double *multiplier) {
    const Proof *proof = context;
    const Problem *problem = proof->problem;
    const double *known = proof->evidence->eta;
    double sign = problem->offset ? 1 : loss_is_of_residual(problem->loss.type) ? -1 : 0;
    vector_combine(count, known ? known + first : eta, sign,
                   (problem->offset ? problem->offset : problem->target) + first,
                   proof->position + first);
    for (int64_t i = 0; i < count; i++)
        multiplier[i] = problem->weight[first + i] * proof->dual[first + i];
}

// Raises the largest curvature and the largest position, and returns sum weight * slope^2.
static double measure_growth(const LossRows *rows, const double *slope, const double *curvature,
                             double largest[2]) {
    double sum = 0;
    for (int64_t i = 0; i < rows->count; i++) {
        if (rows->weight[i] == 0)
            continue;
        sum += rows->weight[i] * square(slope[i]);
        largest[0] = curvature[i] > largest[0] ? curvature[i] : largest[0];
        largest[1] = fabs(rows->eta[i]) > largest[1] ? fabs(rows->eta[i]) : largest[1];
    }
    return sum;
}

static RowTotals sum_own_rows(const void *context, Range range) {
    const Proof *proof = context;
    const Problem *problem = proof->problem;
    int64_t block = proof_block(proof);
    bool hinged = problem->loss.type->classifies && problem->loss.type->piecewise;
    bool grows = problem_grows_exponentially(problem);
    RowTotals totals = {0};
    DoubleDouble *sums = totals.sums;
    for (int64_t first = range.first; first < range.end; first += block) {
        double slope[DESIGN_BLOCK_LIMIT];
        double curvature[DESIGN_BLOCK_LIMIT];
        LossRows rows = problem_block(problem, first, block, proof->position, INFINITY, NULL);
        sums[0] = dd_add_double(
            sums[0], loss_evaluate(&problem->loss, &rows, slope, grows ? curvature : NULL));
        if (grows)
            sums[3].high += measure_growth(&rows, slope, curvature, totals.largest);
        for (int64_t i = 0; i < rows.count; i++)
            slope[i] = rows.weight[i] * proof->dual[first + i];
        sums[1].high += vector_dot(rows.count, slope, proof->dual + first);
        for (int64_t i = 0; hinged && i < rows.count; i++)
            sums[2].high +=
                rows.eta[i] * rows.target[i] <= 1 + 2 * DBL_EPSILON ? rows.weight[i] : 0;
    }
    return totals;
}

// The correlations go into the same collective.
static void sum_rows(Proof *proof, TeamTerms correlations) {
    const Problem *problem = proof->problem;
    RowTotals totals = row_loop(problem_rows(problem), sum_own_rows, proof);
    DoubleDouble *sums = totals.sums;
    double *largest = totals.largest;
    TEAM_REDUCE(problem->team, correlations, {TEAM_SUM_PRECISELY, sums, 4});
    proof->loss = sums[0].high;
    proof->dual_square = sums[1].high;
    proof->in_margin = sums[2].high;
    proof->slope_square = sums[3].high;
    if (!problem_grows_exponentially(problem))
        return;
    team_max(problem->team, largest, 2);
    proof->largest_curvature = largest[0];
    proof->position_error = 4 * DBL_EPSILON * (largest[1] + problem->log_target_size + 2);
}

// The most roundings in a prediction and in a correlation on any rank, and the number of nonzeros.
typedef struct {
    double row, column, support;
} Depths;

static Depths find_depths(const Proof *proof) {
    const Design *design = &proof->problem->design;
    Depths depths = {.row = (double)proof->problem->longest_row,
                     .column = (double)(proof->problem->sum_depth + proof->problem->team->size)};
    for (int64_t j = 0; j < design->size; j++)
        depths.support += proof->evidence->z[j] != 0;
    depths.row = fmin(depths.row, depths.support) + 8;
    return depths;
}

// Bounds both the terms of a precise prediction and those of the saved intercept.
static double precise_prediction_error(const Proof *proof, Depths depths) {
    const Problem *problem = proof->problem;
    const Design *given = &problem->given;
    double column_size = sqrt(problem->column_square);
    double terms = fabs(problem->target_shift) + problem->offset_size;
    for (int64_t j = 0; j < given->size; j++)
        if (proof->evidence->z[j] != 0)
            terms += fabs(proof->evidence->z[j]) *
                     (column_size + 3 * fabs(given->centre[j]) * given->scale[j]);
    return (depths.support + 8) * DOUBLE_DOUBLE_EPSILON * terms;
}

static void bound_plain_errors(Proof *proof) {
    const Design *design = &proof->problem->design;
    const double *z = proof->evidence->z;
    Depths depths = find_depths(proof);
    double column_size = sqrt(proof->problem->column_square);
    double per_size = DBL_EPSILON * depths.column * sqrt(proof->dual_square);
    double terms = 2 * proof->problem->offset_size;
    for (int64_t j = 0; j < design->size; j++) {
        double size = design_term_size(design, j, column_size);
        proof->gradient_error[j] = design->scale[j] == 0 ? 0 : per_size * size;
        // The centres of a sparse matrix make one sum over all columns.
        terms += fabs(z[j]) * (depths.row * size + depths.support * (size - column_size));
    }
    proof->prediction_error = DBL_EPSILON * terms + precise_prediction_error(proof, depths);
}

static void pass_plainly(Proof *proof) {
    const Problem *problem = proof->problem;
    design_sweep_shared(&(Sweep){&problem->design, proof->evidence->eta ? NULL : proof->evidence->z,
                                 keep_positions, proof, proof->gradient},
                        1, (MapSums){0});
    sum_rows(proof, (TeamTerms){TEAM_SUM, proof->gradient, problem->design.size});
    bound_plain_errors(proof);
}

// The model is the one that is saved, whose intercept is a double in the user's units.
static void predict_precisely(const Proof *proof) {
    const Problem *problem = proof->problem;
    int64_t last = problem->design.size - 1;
    DoubleDouble level =
        dd_add_double(problem_saved_intercept(problem, proof->evidence->z), problem->target_shift);
    vector_copy(last, proof->evidence->z, proof->scratch);
    vector_fill(last, 0, proof->second_scratch);
    proof->scratch[last] = level.high;
    proof->second_scratch[last] = level.low;
    for (int64_t i = 0; problem->given_offset && i < problem_rows(problem); i++)
        proof->position[i] = -problem->given_offset[i];
    design_predict_precisely(&problem->given, proof->scratch, proof->second_scratch,
                             problem->given_offset ? proof->position : problem->origin,
                             proof->position);
    if (problem->origin_low)
        vector_add(problem_rows(problem), -1, problem->origin_low, proof->position);
}

static void pass_precisely(Proof *proof) {
    const Problem *problem = proof->problem;
    const Design *given = &problem->given;
    predict_precisely(proof);
    design_correlate_precisely(given, problem->weight, proof->dual, proof->precise_sums);
    sum_rows(proof, (TeamTerms){TEAM_SUM_PRECISELY, proof->precise_sums, given->size});
    double per_size = DOUBLE_DOUBLE_EPSILON *
                      (problem->total_rows + problem->team->size + (double)given->size + 4) *
                      sqrt(proof->dual_square);
    for (int64_t j = 0; j < given->size; j++) {
        double size =
            given->scale[j] == 0 ? 0 : design_term_size(given, j, sqrt(problem->column_square));
        proof->gradient[j] = proof->precise_sums[j].high;
        proof->gradient_error[j] = per_size * size;
    }
    proof->prediction_error = precise_prediction_error(proof, find_depths(proof));
}

// By the usual size of a prediction's error, not by its bound.
static bool objective_is_accurate(const Proof *proof) {
    const Problem *problem = proof->problem;
    double size = vector_norm(problem->design.size, proof->evidence->z) + problem->offset_size;
    double error = size == 0 ? 0 : DBL_EPSILON * (size + problem->target_spread);
    return !(error * proof_typical_slope(proof) >
             OBJECTIVE_ACCURACY * (proof->loss + proof->penalty)) &&
           (proof->loss > 0 || size == 0);
}

void proof_pass(Proof *proof) {
    proof->penalty = penalty_value(&proof->problem->penalty, proof->evidence->z);
    proof->underflows = !proof->problem->loss.type->piecewise;
    for (int64_t j = 0; proof->penalty == 0 && j < proof->problem->design.size; j++)
        proof->underflows |=
            proof->evidence->z[j] != 0 && !penalty_is_free(&proof->problem->penalty, j);
    if (!proof->precise) {
        pass_plainly(proof);
        proof->precise = !objective_is_accurate(proof);
    }
    if (proof->precise)
        pass_precisely(proof);
}
