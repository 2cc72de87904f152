#include "certificate/gap.h"

#include "base/vector.h"
#include "linalg/row_loop.h"

// The magnitude of -gradient grows; under a sign constraint only its positive part counts.
static double away_from_zero(const Penalty *penalty, int64_t j, double gradient, double amount) {
    return gradient < 0 || penalty_is_nonnegative(penalty, j) ? gradient - amount
                                                              : gradient + amount;
}

// Any part of a gradient that pushes against a bound can go to the bound's multiplier, at no cost.
static double within_bounds(const Penalty *penalty, int64_t j, double z, double gradient) {
    return penalty->lower && penalty_is_held(penalty, j, z, gradient, 0)
               ? -penalty_slope(penalty, j, z)
               : gradient;
}

// `gradient` may be `scratch`.
static double gap_of_gradient(const Penalty *penalty, const double *z, const double *gradient,
                              double allowance, double *scratch, double *scale) {
    DoubleDouble alignment = {0};
    for (int64_t j = 0; j < penalty->size; j++) {

        if (z[j] != 0 && !penalty_is_free(penalty, j))
            alignment = dd_add_double(alignment, gradient[j] * z[j] + allowance * fabs(z[j]));
        scratch[j] =
            -(allowance > 0 ? away_from_zero(penalty, j, gradient[j], allowance) : gradient[j]);
    }
    *scale = penalty_dual_scale(penalty, scratch);
    vector_scale(penalty->size, *scale, scratch);
    return fabs(penalty_value(penalty, z) + penalty_conjugate(penalty, scratch) +
                *scale * alignment.high);
}

double penalty_gap(const Penalty *penalty, const double *z, const double *gradient,
                   double allowance, double *scratch, double *scale) {
    for (int64_t j = 0; penalty->lower && j < penalty->size; j++)
        scratch[j] = within_bounds(penalty, j, z[j], gradient[j]);
    return gap_of_gradient(penalty, z, penalty->lower ? scratch : gradient, allowance, scratch,
                           scale);
}

double free_columns_violation(const Penalty *penalty, int64_t j, double z, double gradient) {
    if (!penalty_is_free(penalty, j))
        return 0;
    return z == 0 && gradient > 0 && penalty_is_nonnegative(penalty, j)
               ? 0
               : fabs(within_bounds(penalty, j, z, gradient));
}

// At the worst correlations that the corrected dual point can have. The relative margin covers the
// rounding of the test whether they lie in the penalty's domain.
static double penalty_term(const Proof *proof, const Correction *correction, double *scale) {
    const Penalty *penalty = &proof->problem->penalty;
    const double *z = proof->evidence->z;
    double *worst = proof->second_scratch;
    double margin = DBL_EPSILON * (4 + (penalty->group ? (double)penalty->size / 2 : 0));
    double moved = correction ? correction->size * sqrt(proof->problem->column_square) : 0;
    double misalignment = 0;
    double alignment_size = 0;
    double count = 8;
    for (int64_t j = 0; j < penalty->size; j++) {
        double gradient = proof->gradient[j];
        bool zero = proof->vanishes[j] || proof->problem->design.scale[j] == 0;
        double error = correction ? proof->gradient_error[j] + moved + margin * fabs(gradient) : 0;
        bool held = penalty->lower && penalty_is_held(penalty, j, z[j], gradient, error);
        error = held ? 0 : error;
        gradient = within_bounds(penalty, j, z[j], gradient);
        worst[j] = zero ? 0 : held ? gradient : away_from_zero(penalty, j, gradient, error);
        if ((worst[j] < 0 || (worst[j] > 0 && penalty->lower)) && penalty_is_free(penalty, j))
            return INFINITY;
        if (zero || z[j] == 0)
            continue;
        misalignment += 2 * error * fabs(z[j]);
        alignment_size += fabs(worst[j] * z[j]);
        count++;
    }
    double term = gap_of_gradient(penalty, z, worst, 0, proof->scratch, scale);
    if (!correction)
        return term;
    // The value is a plain sum over the support, and the conjugate one over at most all columns.
    double conjugate = fabs(penalty_conjugate(penalty, proof->scratch));
    double rounding =
        DBL_EPSILON * (0.51 * (count * proof->penalty + (double)penalty->size * conjugate) +
                       4 * (conjugate + *scale * alignment_size));
    double shrinkage = correction->room ? 0 : correction->share;
    return term + rounding + *scale * (misalignment + shrinkage * alignment_size);
}

// sum w (|slope| + |t|) |position|: what the last bits of the positions can change, over
// DBL_EPSILON.
static double sensitivity(const Problem *problem, const LossRows *rows, const double *dual) {
    double slope[DESIGN_BLOCK_LIMIT];
    double sum = 0;
    loss_evaluate(&problem->loss, rows, slope, NULL);
    for (int64_t i = 0; i < rows->count; i++)
        if (rows->weight[i] > 0)
            sum += rows->weight[i] * (fabs(slope[i]) + fabs(dual[i])) * fabs(rows->eta[i]);
    return sum;
}

typedef struct {
    const Proof *proof;
    double scale, clip;
} ScaledDual;

// In a plain pass the bound on the predictions' error covers a classifier's last bits, and
// |t| |residual| is at most a few times the loss and the slack.
static RowTotals sum_own_slacks(const void *context, Range range) {
    const ScaledDual *point = context;
    const Proof *proof = point->proof;
    const Problem *problem = proof->problem;
    int64_t block = proof_block(proof);
    DoubleDouble sum = {0};
    for (int64_t first = range.first; first < range.end; first += block) {
        double cut[DESIGN_BLOCK_LIMIT];
        LossRows rows = problem_block(problem, first, block, proof->position, point->clip, cut);
        const double *dual = proof->dual + first;
        sum = dd_add_double(sum, loss_slack(&problem->loss, &rows, dual, point->scale));
        if (proof->precise && !loss_is_of_residual(problem->loss.type))
            sum = dd_add_double(sum, DBL_EPSILON * sensitivity(problem, &rows, dual));
    }
    return (RowTotals){.sums = {sum}};
}

// The rows' Fenchel-Young slack.
static double row_term(const Proof *proof, double scale, double clip) {
    const Problem *problem = proof->problem;
    RowTotals own =
        row_loop(problem_rows(problem), sum_own_slacks, &(ScaledDual){proof, scale, clip});
    team_sum_precisely(problem->team, own.sums, 1);
    return own.sums[0].high;
}

// The slack at t + room plus that at t - room, doubled for their rounding.
static double slack_at_ends_of_rooms(const Proof *proof, const double *room, double scale) {
    const Problem *problem = proof->problem;
    double sum = 0;
    for (int64_t first = 0; first < problem_rows(problem); first += DESIGN_BLOCK_LIMIT) {
        double moved[DESIGN_BLOCK_LIMIT];
        LossRows rows =
            problem_block(problem, first, DESIGN_BLOCK_LIMIT, proof->position, INFINITY, NULL);
        for (int side = -1; side <= 1; side += 2) {
            vector_combine(rows.count, proof->dual + first, side, room + first, moved);
            sum += loss_slack(&problem->loss, &rows, moved, scale);
        }
    }
    return 2 * team_total(problem->team, sum);
}

// The corrected dual point is a mixture of this one and, with weight 2 share at most, one whose
// slack is about the loss; the slack is convex. Without edges to the boxes it is a squared
// distance.
static double correction_term(const Proof *proof, const Correction *correction, double scale,
                              double loss, double slack) {
    if (correction->room)
        return correction->share * slack_at_ends_of_rooms(proof, correction->room, scale);
    DualBox box = proof->problem->loss.type->box(&proof->problem->loss, 1);
    if (isinf(box.upper - box.lower))
        return correction->size * (sqrt(2 * slack) + correction->size);
    return correction->share * (2 * loss + box.softness * proof->dual_square);
}

// What rounding can have done to an objective or a gap of that size. The relative part covers the
// sums over rows, the weights and the deviations.
static double evaluation_error(const Proof *proof, double size, double dual_size) {
    double relative =
        DBL_EPSILON * ((double)proof_block(proof) / 2 + 12) + 4 * proof->problem->unit_error;
    if (proof->problem->loss.type->log_link)
        relative += DBL_EPSILON * (128 + 2 * proof->problem->log_target_size);
    double slopes = 2 * proof_typical_slope(proof) + dual_size;
    // A value that has underflowed is not zero.
    double least = proof->underflows ? DBL_MIN : 0;
    return least + (proof->prediction_error + proof->position_error) * slopes + relative * size +
           (problem_has_kinks(proof->problem) ? DBL_EPSILON : square(2 * DBL_EPSILON)) *
               proof->in_margin;
}

static double whole_gap(const Proof *proof, const Correction *correction, double of_penalty,
                        double scale, double clip, double loss) {
    double slack = row_term(proof, scale, clip);
    double gap = of_penalty + slack;
    if (!correction)
        return gap;
    return gap + correction_term(proof, correction, scale, loss, slack) +
           evaluation_error(proof, loss + proof->penalty + gap, sqrt(proof->dual_square));
}

// The least penalty within the bounds, less the rounding of the two sums that it is compared with.
static double least_penalty(const Proof *proof) {
    const Penalty *penalty = &proof->problem->penalty;
    for (int64_t j = 0; penalty->lower && j < penalty->size; j++)
        proof->scratch[j] = penalty_confine(penalty, j, 0);
    return penalty->lower ? penalty_value(penalty, proof->scratch) *
                                (1 - DBL_EPSILON * (double)(penalty->size + 8))
                          : 0;
}

// The zero dual point is always feasible. Its bound is the least loss plus the least penalty, which
// are usually zero. Returns the gap without its rounding.
static double write_trivial_gaps(const Proof *proof, Certificate *certificate) {
    double least = least_penalty(proof);
    double cut = certificate->winsorised.loss + proof->penalty;
    bool positive = proof->problem->loss.type->stays_positive;
    double gap =
        (positive ? row_term(proof, 0, INFINITY) + proof->penalty : certificate->objective) - least;
    certificate->gap = gap + evaluation_error(proof, certificate->objective, 0);
    certificate->robust_gap =
        positive ? certificate->gap : cut - least + evaluation_error(proof, cut, 0);
    certificate->proved = true;
    return gap;
}

void proof_trivial_gaps(const Proof *proof, Certificate *certificate) {
    write_trivial_gaps(proof, certificate);
}

double proof_gaps(const Proof *proof, const Correction *correction, Certificate *certificate) {
    const Winsorised *cut = &certificate->winsorised;
    double scale = 0;
    double of_penalty = penalty_term(proof, correction, &scale);
    double gap = whole_gap(proof, correction, of_penalty, scale, INFINITY, proof->loss);
    if (!(gap < write_trivial_gaps(proof, certificate)))
        return 0;
    certificate->proved = correction != NULL;
    certificate->gap = gap;
    certificate->robust_gap =
        isinf(cut->clip)
            ? gap
            : fmin(whole_gap(proof, correction, of_penalty, scale, cut->clip, cut->loss),
                   certificate->robust_gap);
    return scale;
}
