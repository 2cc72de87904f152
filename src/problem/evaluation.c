#include "problem/evaluation.h"

#include "base/vector.h"
#include "problem/quadratic.h"

static VECTORISED void evaluate_rows(void *context, int64_t first, int64_t count, const double *eta,
                                     double *multiplier) {
    Evaluation *evaluation = context;
    const Problem *problem = evaluation->problem;
    const double *weight = problem->weight + first;
    double spare_curvature[DESIGN_BLOCK_LIMIT];
    double spare_slope[DESIGN_BLOCK_LIMIT];
    double *slope = evaluation->slope ? evaluation->slope + first : spare_slope;
    double *curvature = evaluation->curvature ? evaluation->curvature + first : spare_curvature;
    LossRows rows = problem_some_rows(problem, first, count, eta);
    if (evaluation->gradient_only && problem->loss.type->slopes) {
        loss_slopes(&problem->loss, &rows, multiplier);
        for (int64_t i = 0; i < count; i++)
            multiplier[i] *= weight[i];
        return;
    }
    evaluation->loss += loss_evaluate(&problem->loss, &rows, slope, curvature);
    if (evaluation->eta)
        vector_copy(count, eta, evaluation->eta + first);
    double slope_square = 0;
    double curvature_sum = 0;
    double prediction_square = 0;
#pragma omp simd reduction(+ : slope_square, curvature_sum, prediction_square)
    for (int64_t i = 0; i < count; i++) {
        double weighted = weight[i] * slope[i];
        slope_square += weighted * slope[i];
        curvature_sum += weight[i] * curvature[i];
        prediction_square += weight[i] * curvature[i] * eta[i] * eta[i];
        multiplier[i] = weighted;
    }
    for (int64_t i = 0; evaluation->gradient_weight && i < count; i++)
        multiplier[i] = evaluation->gradient_weight[first + i] * slope[i];
    evaluation->slope_square += slope_square;
    evaluation->curvature_sum += curvature_sum;
    evaluation->prediction_square += prediction_square;
}

static void merge_sums(void *context, const void *copy) {
    Evaluation *total = context;
    const Evaluation *part = copy;
    total->loss += part->loss;
    total->slope_square += part->slope_square;
    total->curvature_sum += part->curvature_sum;
    total->prediction_square += part->prediction_square;
}

static const MapSums EVALUATION_SUMS = {sizeof(Evaluation), merge_sums};

static void clear_sums(Evaluation *evaluation) {
    evaluation->loss = evaluation->slope_square = 0;
    evaluation->curvature_sum = evaluation->prediction_square = 0;
}

static Sweep begin_sweep(Evaluation *evaluation, const Design *design) {
    clear_sums(evaluation);
    return (Sweep){design, evaluation->point, evaluate_rows, evaluation, evaluation->gradient};
}

void evaluate(Evaluation *evaluation, const double *z) {
    const Problem *problem = evaluation->problem;
    evaluation->point = z;
    if (problem->quadratic) {
        evaluation->loss = quadratic_evaluate(problem->quadratic, z, evaluation->gradient);
        evaluation->slope_square = 2 * evaluation->loss;
        evaluation->curvature_sum = problem->own_weight;
        return;
    }
    Sweep sweep = begin_sweep(evaluation, &problem->design);
    design_sweep_shared(&sweep, 1, EVALUATION_SUMS);
}

void evaluation_keep(const Evaluation *evaluation, KeptPass *kept) {
    vector_copy(problem_rows(evaluation->problem), evaluation->eta, kept->eta);
    vector_copy(evaluation->problem->design.size, evaluation->gradient, kept->gradient);
    kept->valid = true;
}

void evaluate_again(Evaluation *evaluation, const double *z, const KeptPass *kept) {
    const Problem *problem = evaluation->problem;
    int64_t rows = problem_rows(problem);
    evaluation->point = z;
    clear_sums(evaluation);
    for (int64_t first = 0; first < rows; first += DESIGN_BLOCK_LIMIT) {
        double unused[DESIGN_BLOCK_LIMIT];
        evaluate_rows(evaluation, first, min_count(DESIGN_BLOCK_LIMIT, rows - first),
                      kept->eta + first, unused);
    }
    vector_copy(problem->design.size, kept->gradient, evaluation->gradient);
}

void evaluate_pair(Evaluation *first, Evaluation *second, const Design *twin) {
    if (first->problem->quadratic) {
        evaluate(second, second->point);
        evaluate(first, first->point);
        return;
    }
    Sweep sweeps[] = {begin_sweep(first, &first->problem->design), begin_sweep(second, twin)};
    design_sweep_shared(sweeps, 2, EVALUATION_SUMS);
}

double evaluate_mean_loss(const Problem *problem, const double *z, double *eta, double *slope) {
    design_predict(&problem->design, z, eta);
    LossRows rows = problem_loss_rows(problem, eta);
    return team_total(problem->team, loss_evaluate(&problem->loss, &rows, slope, NULL));
}
