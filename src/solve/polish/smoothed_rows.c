#include "solve/polish/smoothed_rows.h"

#include "base/vector.h"

void smoothed_rows_allocate(SmoothedRows *rows, const Problem *problem, Arena *arena) {
    *rows = (SmoothedRows){.problem = problem};
    double **vectors[] = {&rows->multiplier, &rows->position, &rows->move,  &rows->slope,
                          &rows->curvature,  &rows->lower,    &rows->upper, &rows->scratch};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, problem_rows(problem));
}

void smoothed_rows_start(SmoothedRows *rows, const double *z, const double *dual) {
    const Problem *problem = rows->problem;
    int64_t count = problem_rows(problem);
    vector_copy(count, dual, rows->multiplier);
    design_predict(&problem->design, z, rows->position);
    for (int64_t i = 0; problem_has_linear_pieces(problem) && i < count; i++) {
        DualBox box = problem_box(problem, i);
        rows->lower[i] = box.lower;
        rows->upper[i] = box.upper;
        rows->position[i] -= problem_kink(problem, i);
    }
}

static VECTORISED void probe_pieces(SmoothedRows *rows, double length) {
    const Problem *problem = rows->problem;
    double softness = problem->loss.type->box(&problem->loss, 1).softness;
    double curvature = 1 / (softness + 1 / rows->sigma);
    int64_t count = problem_rows(problem);
#pragma omp simd
    for (int64_t i = 0; i < count; i++) {
        double residual = rows->position[i] + length * rows->move[i];
        double slope =
            rows->multiplier[i] + curvature * (residual - softness * rows->multiplier[i]);
        rows->slope[i] = clamp(slope, rows->lower[i], rows->upper[i]);
        rows->curvature[i] = rows->slope[i] == slope ? curvature : 0;
    }
}

static VECTORISED void cloned_smoothed_rows_probe(SmoothedRows *rows, double length,
                                                  double derivatives[2]) {
    const Problem *problem = rows->problem;
    int64_t count = problem_rows(problem);
    if (problem_has_linear_pieces(problem)) {
        probe_pieces(rows, length);
    } else {
        vector_combine(count, rows->position, length, rows->move, rows->scratch);
        LossRows at = problem_loss_rows(problem, rows->scratch);
        loss_evaluate(&problem->loss, &at, rows->slope, rows->curvature);
    }
    double first = 0;
    double second = 0;
#pragma omp simd reduction(+ : first, second)
    for (int64_t i = 0; i < count; i++) {
        double weighted = problem->weight[i] * rows->move[i];
        first += weighted * rows->slope[i];
        second += weighted * rows->move[i] * rows->curvature[i];
    }
    derivatives[0] = first;
    derivatives[1] = second;
}

void smoothed_rows_probe(SmoothedRows *rows, double length, double derivatives[2]) {
    cloned_smoothed_rows_probe(rows, length, derivatives);
}

double smoothed_rows_change(const SmoothedRows *rows) {
    const Problem *problem = rows->problem;
    double sum = 0;
    for (int64_t i = 0; problem_has_linear_pieces(problem) && i < problem_rows(problem); i++)
        sum += problem->weight[i] * square(rows->slope[i] - rows->multiplier[i]) / rows->sigma;
    return sum;
}
