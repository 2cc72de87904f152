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
    LossRows rows = {count, eta, problem->target + first, weight};
    evaluation->loss += problem->loss.type->evaluate(&problem->loss, &rows, slope, curvature);
    if (evaluation->eta)
        vector_copy(count, eta, evaluation->eta + first);
    double slope_square = 0;
    double curvature_sum = 0;
#pragma omp simd reduction(+ : slope_square, curvature_sum)
    for (int64_t i = 0; i < count; i++) {
        double weighted = weight[i] * slope[i];
        slope_square += weighted * slope[i];
        curvature_sum += weight[i] * curvature[i];
        multiplier[i] = weighted;
    }
    for (int64_t i = 0; evaluation->gradient_weight && i < count; i++)
        multiplier[i] = evaluation->gradient_weight[first + i] * slope[i];
    evaluation->slope_square += slope_square;
    evaluation->curvature_sum += curvature_sum;
}

void evaluate(Evaluation *evaluation, const double *z) {
    const Problem *problem = evaluation->problem;
    if (problem->quadratic) {
        evaluation->loss = quadratic_evaluate(problem->quadratic, z, evaluation->gradient);
        evaluation->slope_square = 2 * evaluation->loss;
        evaluation->curvature_sum = problem->own_weight;
        return;
    }
    evaluation->loss = evaluation->slope_square = evaluation->curvature_sum = 0;
    design_sweep(&problem->design, z, evaluate_rows, evaluation, evaluation->gradient);
}

double mean_loss(const Problem *problem, const double *z, double *eta, double *slope) {
    design_predict(&problem->design, z, eta);
    LossRows rows = problem_loss_rows(problem, eta);
    return team_total(problem->team,
                      problem->loss.type->evaluate(&problem->loss, &rows, slope, NULL));
}
