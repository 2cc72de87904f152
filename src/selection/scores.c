#include "selection/scores.h"

#include "base/vector.h"
#include "selection/auc.h"

// A Gram matrix gives the loss as a difference, which errs by about 1e-16 of the loss at zero.
// Below this share of that, rounding would choose among the lambdas, so the rows are read instead.
static const double LEAST_SHARE_FROM_GRAM = 1e-9;

enum { SUM_LOSS, SUM_ABSOLUTE, SUM_SQUARED, SUM_WRONG, SUMS };

// Packs the held-out rows at the start of the arrays. A view of its own has its own shift.
static LossRows pack_held_out(const Folds *folds, const Problem *part, const double *z) {
    const Problem *whole = folds->whole;
    double *eta = folds->scratch[0];
    double *target = folds->scratch[1];
    double *weight = folds->scratch[2];
    bool of_residual = loss_is_of_residual(whole->loss.type);
    int64_t count = 0;
    design_predict_chosen(&part->design, z, folds->held_out, eta);
    for (int64_t i = 0; i < problem_rows(whole); i++) {
        if (folds->held_out[i] == 0)
            continue;
        double origin = (whole->origin ? whole->origin[i] : 0) - part->target_shift;
        double offset = whole->given_offset ? whole->given_offset[i] : 0;
        eta[count] = of_residual ? eta[i] : eta[i] + (offset - origin);
        target[count] = of_residual ? origin : whole->target[i];
        weight[count++] = folds->held_out[i];
    }
    return (LossRows){count, eta, target, .weight = weight};
}

// A classifier's residual is that of its probability.
static void sum_errors(const Loss *loss, const LossRows *rows, double *slope, double sums[SUMS]) {
    double most = loss->type->log_link ? 300 : INFINITY; // keeps a square finite
    sums[SUM_LOSS] = loss_evaluate(loss, rows, slope, NULL);
    for (int64_t i = 0; i < rows->count; i++) {
        double residual =
            loss->type->classifies
                ? slope[i]
                : loss_mean(loss->type, clamp(rows->eta[i], -INFINITY, most)) - rows->target[i];
        sums[SUM_ABSOLUTE] += rows->weight[i] * fabs(residual);
        sums[SUM_SQUARED] += rows->weight[i] * square(residual);
        sums[SUM_WRONG] += (rows->eta[i] > 0) != (rows->target[i] > 0) ? rows->weight[i] : 0;
    }
}

vadmm_status scores_measure(const Folds *folds, const Problem *part, const double *z,
                            Scores *scores, Error *error) {
    ScoreChoice choice = folds->settings->score;
    double sums[SUMS] = {0};
    LossRows rows = {0};
    const Quadratic *held_out = folds_held_out_quadratic(folds, part);
    double loss =
        held_out && choice != SCORE_MAE ? quadratic_evaluate(held_out, z, folds->gradient) : NAN;
    if (held_out && loss >= LEAST_SHARE_FROM_GRAM * *held_out->constant) {
        sums[SUM_LOSS] = loss;
        sums[SUM_SQUARED] = 2 * loss;
    } else {
        rows = pack_held_out(folds, part, z);
        sum_errors(&part->loss, &rows, folds->scratch[3], sums);
    }
    team_sum(part->team, sums, SUMS);
    for (int k = 0; k < SUMS; k++)
        sums[k] = (sums[k] < 0 ? 0 : sums[k]) / folds->split->share[folds->fold - 1];
    double chosen[] = {[SCORE_LOSS] = sums[SUM_LOSS],
                       [SCORE_MAE] = sums[SUM_ABSOLUTE],
                       [SCORE_RMSE] = sqrt(sums[SUM_SQUARED]),
                       [SCORE_ACCURACY] = 1 - sums[SUM_WRONG],
                       [SCORE_AUC] = NAN};
    *scores = (Scores){sums[SUM_LOSS], chosen[choice],
                       sums[part->loss.type->classifies ? SUM_WRONG : SUM_SQUARED]};
    return choice == SCORE_AUC ? auc_measure(part->team, &rows, &scores->chosen, error) : VADMM_OK;
}
