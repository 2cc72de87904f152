// A rank's weight L: the curvature of its own loss, in full, on the diagonal, or as one number.
#ifndef VADMM_STEPS_CURVATURE_H
#define VADMM_STEPS_CURVATURE_H

#include "linalg/gram.h"
#include "linalg/operator.h"
#include "problem/problem.h"

// L sets the pace of the iteration and enters no proof, so a rough one is safe and often pays.
typedef enum { QUALITY_SAMPLED, QUALITY_SINGLE, QUALITY_DOUBLE } MetricQuality;

typedef struct {
    const Problem *problem;
    OperatorKind kind;
    MetricQuality quality; // may rise between two calls of curvature_form
    int64_t sample_stride;
    double *values;
    double *formed_at; // each row's curvature when L was formed
    double *row_weight;
    GramWorkspace gram;
} Curvature;

void curvature_allocate(Curvature *curvature, const Problem *problem, OperatorKind kind,
                        MetricQuality quality, int64_t sample_stride, Arena *arena);

Operator curvature_operator(const Curvature *curvature);

// The weights of the rows from which L is formed at its present quality.
void curvature_sample(const Curvature *curvature, double *weight);

// `rows` holds each row's second derivative, of weighted mean `level` over the team; NULL stands
// for ones.
void curvature_form(Curvature *curvature, const double *rows, double level);

// The weighted sum over this rank's rows of how far their curvature has moved since.
double curvature_drift(const Curvature *curvature, const double *rows);

#endif
