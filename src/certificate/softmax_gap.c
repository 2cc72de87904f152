#include "certificate/softmax_gap.h"

#include "base/vector.h"
#include "certificate/softmax_free.h"
#include "functions/loss/multinomial.h"
#include "problem/softmax_hessian.h"

// The change that the step predicts, and that which would cancel the rounding left after it, must
// together keep every probability positive.
static const double LARGEST_CHANGE = 0.5;
static const double LARGEST_REMAINDER = 0.25;

enum { TOTAL_CHI_SQUARE, TOTAL_SLOPE_SQUARE, TOTAL_CHANGE = WIDE_SUMS };

// `size` arrives with bounds on |G|. Returns the gap but for the rows' changes and all rounding.
static double scaled_gap(const Softmax *model, const Penalty *penalty, const double *z,
                         double product, double *size, double *scale) {
    *scale = penalty_dual_scale(penalty, size);
    *scale *= *scale < 1 ? 1 - 8 * DBL_EPSILON : 1;
    vector_scale(penalty->size, *scale, size);
    return (1 - *scale) * model->loss + penalty_value(penalty, z) +
           penalty_conjugate(penalty, size) + *scale * product;
}

double softmax_estimate_gap(const Softmax *model, const Penalty *penalty, const double *z,
                            const double *gradient, double *scratch) {
    double product = 0;
    double free_square = 0;
    for (int64_t c = 0; c < penalty->size; c++) {
        bool free = penalty_is_free(penalty, c);
        scratch[c] = fabs(gradient[c]);
        product += free ? 0 : gradient[c] * z[c];
        free_square += free ? square(gradient[c]) : 0;
    }
    double scale = 1;
    return fabs(scaled_gap(model, penalty, z, product, scratch, &scale)) +
           free_square * (double)model->classes / (model->curvature + DBL_MIN);
}

typedef struct {
    const Softmax *model;
    double *dual;
} Correction;

static void map_to_dual(const void *context, const WideBlock *block) {
    const Correction *correction = context;
    const Softmax *model = correction->model;
    int64_t classes = model->classes;
    for (int64_t r = 0; r < block->count; r++) {
        int64_t i = block->rows[r];
        const double *probability = model->probability + i * classes;
        double *row = block->values + r * classes;
        double mean = vector_dot(classes, probability, row);
        double chi_square = 0;
        for (int64_t k = 0; k < classes; k++) {
            double change = row[k] - mean;
            chi_square += probability[k] * square(change);
            block->totals[TOTAL_CHANGE] = fmax(block->totals[TOTAL_CHANGE], fabs(change));
            row[k] = probability[k] * (1 - change);
        }
        block->totals[TOTAL_CHI_SQUARE] += model->problem->weight[i] * chi_square;
        int64_t label = (int64_t)model->problem->target[i];
        multinomial_slopes(classes, label, 1, row);
        block->totals[TOTAL_SLOPE_SQUARE] += model->problem->weight[i] * square(row[label]);
        if (correction->dual)
            vector_copy(classes, row, correction->dual + i * classes);
        vector_scale(classes, model->problem->weight[i], row);
    }
}

typedef struct {
    double prediction; // bounds the root mean square of the error of each class's linear values
    double intercept;  // and the distance from an intercept to the one that is saved
    double of_sum;     // the relative error of a sum over the rows
    double slope;      // bounds the root mean square of each class's slopes at the dual point
} Rounding;

static double term_size(const Softmax *model, int64_t j) {
    const Problem *problem = model->problem;
    return problem->design.scale[j] == 0
               ? 0
               : design_term_size(&problem->design, j, sqrt(problem->column_square));
}

// A sparse row's value also holds the sum over the centres of all columns in the model.
static Rounding measure_rounding(const Softmax *model, double slope_square) {
    const Problem *problem = model->problem;
    const Design *given = &problem->given;
    double terms = 0;
    double centres = 0;
    int64_t used = 0;
    for (int64_t j = 0; j < given->size; j++) {
        double largest = 0;
        for (int64_t k = 0; k < model->classes; k++)
            largest = fmax(largest, fabs(model->z[j * model->classes + k]));
        terms += largest * term_size(model, j);
        centres +=
            largest * (j < given->matrix.columns ? fabs(given->centre[j]) * given->scale[j] : 1);
        used += largest != 0;
    }
    double depth = team_largest(problem->team, (double)design_wide_depth(&problem->design));
    double length = (double)min_count(used, problem->longest_row + 1) + 8;
    double implicit = matrix_is_sparse(&given->matrix) ? (double)used * fmin(centres, terms) : 0;
    return (Rounding){DBL_EPSILON * (length * terms + implicit), 2 * DBL_EPSILON * centres,
                      DBL_EPSILON * (depth + (double)(problem->team->size + model->classes + 16)),
                      sqrt(slope_square + DBL_MIN)};
}

static double correlation_error(const Softmax *model, const Rounding *rounding, int64_t j) {
    return term_size(model, j) * rounding->of_sum * rounding->slope;
}

// No vector of doubles has correlations of exactly zero. A second Newton step would cancel what is
// left. This bounds the root of its sum of p change^2, or is INFINITY if it might be infeasible.
static double bound_remainder(const Softmax *model, const Rounding *rounding, const FreeStep *free,
                              const double *correlation) {
    double sum = 0;
    for (int64_t c = 0; c < model->size; c++)
        if (softmax_is_free(model, c / model->classes))
            sum += square(fabs(correlation[c]) +
                          correlation_error(model, rounding, c / model->classes));
    double change = 2 * free->row_length * free->inverse_norm * sqrt(sum);
    return change <= LARGEST_REMAINDER ? sqrt(sum * free->inverse_norm) : INFINITY;
}

// The objective at the saved model may differ so far from the computed one, as 1 - p <= -log p.
// Under --standardize the penalty's units err too, which acts on the model's objective and on the
// optimum.
static double evaluation_error(const Softmax *model, const Rounding *rounding) {
    double shift = rounding->prediction + rounding->intercept;
    double relative = rounding->of_sum + DBL_EPSILON * (double)model->size;
    return 2 * shift * (fmin(1, sqrt(model->loss)) + shift) + DBL_MIN +
           (4 * relative + 5 * model->problem->unit_error) * model->objective;
}

// What the gap is made from, once the dual point has been measured.
typedef struct {
    const Softmax *model;
    Rounding rounding;
    double remainder;
    double *correlation; // followed by the sweep's totals
    double *diagonal;    // of the Hessian, once it is known
    double *size;
    double scale;
} Measured;

// The remainder moves a correlation by at most itself times the root of the Hessian's diagonal.
static double total_error(const Measured *measured, int64_t c) {
    const Softmax *model = measured->model;
    double term = term_size(model, c / model->classes);
    double root = measured->diagonal
                      ? sqrt(measured->diagonal[c] + square(term) * measured->rounding.of_sum)
                      : term / 2;
    return correlation_error(model, &measured->rounding, c / model->classes) +
           1.01 * root * measured->remainder;
}

// With a ridge term nothing is scaled, and an error in a correlation counts in second order.
static double ridge_gap(const Measured *measured) {
    const Softmax *model = measured->model;
    double sum = 0;
    for (int64_t c = 0; c < model->size; c++) {
        CoordinatePenalty own = penalty_coordinate(&model->penalty, c);
        double z = model->z[c];
        double worst = 0;
        if (penalty_is_free(&model->penalty, c) || term_size(model, c / model->classes) == 0)
            continue;
        for (int side = -1; side <= 1; side += 2) {
            double pull = side * total_error(measured, c) - measured->correlation[c];
            double excess = soft_threshold(pull, own.l1);
            double slack = square(excess - own.l2 * z) / (2 * own.l2) +
                           (own.l1 * fabs(z) - (pull - excess) * z);
            worst = slack <= worst ? worst : slack;
        }
        sum += worst;
    }
    return sum;
}

// An error of e in a row's linear values adds at most e to the root of its KL.
static double prove_gap(Measured *measured) {
    const Softmax *model = measured->model;
    double chi = sqrt(measured->correlation[model->size + TOTAL_CHI_SQUARE]) + measured->remainder +
                 measured->rounding.prediction + measured->rounding.of_sum;
    measured->scale = 1;
    if (model->penalty.type == &ELASTIC_NET_PENALTY && model->penalty.l1_ratio < 1)
        return ridge_gap(measured) + 1.01 * square(chi);
    double product = 0;
    for (int64_t c = 0; c < model->size; c++) {
        double error = total_error(measured, c);
        if (!softmax_is_free(model, c / model->classes))
            product += measured->correlation[c] * model->z[c] + error * fabs(model->z[c]);
        measured->size[c] = fabs(measured->correlation[c]) + error;
    }
    return scaled_gap(model, &model->penalty, model->z, product, measured->size, &measured->scale) +
           1.01 * square(chi);
}

// Returns the largest change.
static double measure_dual_point(Measured *measured, const FreeStep *free, double *dual) {
    const Softmax *model = measured->model;
    double *totals = measured->correlation + model->size;
    WideSweep sweep = softmax_sweep(model, free->step, measured->correlation);
    Correction correction = {model, dual};
    sweep.map = map_to_dual;
    sweep.context = &correction;
    design_sweep_wide(&sweep);
    team_sum(model->problem->team, measured->correlation, model->size + WIDE_SUMS);
    measured->rounding = measure_rounding(model, totals[TOTAL_SLOPE_SQUARE]);
    measured->remainder = bound_remainder(model, &measured->rounding, free, measured->correlation);
    return team_largest(model->problem->team, totals[TOTAL_CHANGE]);
}

static vadmm_status prove(const Softmax *model, Arena *arena, SoftmaxProof *proof, Error *error) {
    FreeStep free;
    Measured measured = {model, .correlation = ARENA_NEW(arena, double, model->size + WIDE_TOTALS),
                         .size = ARENA_NEW(arena, double, model->size)};
    double *diagonal = ARENA_NEW(arena, double, model->size + WIDE_TOTALS);
    TRY(softmax_free_step(model, arena, &free, proof->marks, error));
    bool feasible = measure_dual_point(&measured, &free, proof->dual) <= LARGEST_CHANGE &&
                    isfinite(measured.remainder);
    double gap = feasible ? prove_gap(&measured) : NAN;
    if (gap > proof->wanted && measured.remainder > 0) {
        softmax_diagonal(model, NULL, diagonal);
        team_sum(model->problem->team, diagonal, model->size);
        measured.diagonal = diagonal;
        gap = prove_gap(&measured);
    }
    // The indicators themselves are a dual point, whose bound is zero.
    bool useful = gap < model->objective;
    proof->gap = (useful ? gap : model->objective) + evaluation_error(model, &measured.rounding);
    for (int64_t k = 0; proof->dual && k < problem_rows(model->problem) * model->classes; k++)
        proof->dual[k] = useful ? measured.scale * proof->dual[k] : 0;
    proof->separated = false;
    if (feasible || !softmax_has_free_columns(model))
        return VADMM_OK;
    return softmax_find_separation(model, &free, arena, proof->marks, &proof->separated, error);
}

vadmm_status softmax_prove(const Softmax *model, SoftmaxProof *proof, Error *error) {
    Arena arena = {0};
    vadmm_status status = prove(model, &arena, proof, error);
    arena_free(&arena);
    return status;
}
