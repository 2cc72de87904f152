// A kink is handled by the method of multipliers: each round rounds it off around the slopes of the
// round before. A loss that is not piecewise stands in for a correctly rounded library function.
#include <cblas.h>
#include <float.h>
#include <lapacke.h>

#include "base/vector.h"
#include "study/terms/row_loss.h"

enum { MOST_NEWTON_STEPS = 100, MOST_ROUNDS = 40, MOST_HALVINGS = 30, PANEL_ROWS = 128 };

struct RowSingle {
    const RowLoss *g;
    int rows, size;
    bool loaded, factored;
    float kink_softness;
    float *design, *metric, *factor, *panel;
    float *target, *weight, *centre, *slope, *curvature, *factored_curvature, *eta, *eta_move;
    float *x, *anchor, *pull, *coupling, *gradient, *move;
};

RowSingle *row_single_allocate(const RowLoss *g, Arena *arena) {
    int64_t rows = g->design.matrix.rows;
    int64_t size = g->size;
    RowSingle *single = ARENA_NEW(arena, RowSingle, 1);
    if (!single)
        return NULL;
    *single = (RowSingle){.g = g, .rows = (int)rows, .size = (int)size};
    single->design = ARENA_NEW(arena, float, rows *size);
    single->metric = ARENA_NEW(arena, float, size *size);
    single->factor = ARENA_NEW(arena, float, size *size);
    single->panel = ARENA_NEW(arena, float, size *PANEL_ROWS);
    float **of_rows[] = {
        &single->target, &single->weight,   &single->centre,    &single->slope,
        &single->eta,    &single->eta_move, &single->curvature, &single->factored_curvature};
    float **of_x[] = {&single->x,        &single->anchor,   &single->pull,
                      &single->coupling, &single->gradient, &single->move};
    for (size_t i = 0; i < sizeof of_rows / sizeof *of_rows; i++)
        *of_rows[i] = ARENA_NEW(arena, float, rows);
    for (size_t i = 0; i < sizeof of_x / sizeof *of_x; i++)
        *of_x[i] = ARENA_NEW(arena, float, size);
    return single;
}

void row_single_archive(RowSingle *single, Archive *archive) {
    ARCHIVE_ARRAY(archive, single->centre, single->rows);
    ARCHIVE_ARRAY(archive, single->x, single->size);
}

static void narrow(int64_t count, const double *from, float *to) {
    for (int64_t i = 0; i < count; i++)
        to[i] = (float)from[i];
}

// A round gains about the ratio of a row's step to the softness; single precision limits it.
static void load(RowSingle *single, const Operator *metric, double *scratch) {
    const RowLoss *g = single->g;
    int64_t size = single->size;
    double steps = 0;
    double targets = 0;
    for (int64_t i = 0; i < single->rows; i++) {
        row_loss_row(g, i, scratch);
        narrow(size, scratch, single->design + i * size);
        steps += g->weight[i] * cholesky_inverse_form(g->metric, scratch);
        targets += fabs(g->target[i]);
    }
    for (int64_t k = 0; k < size * size; k++)
        single->metric[k] = (float)operator_entry(metric, k / size, k % size);
    narrow(single->rows, g->target, single->target);
    narrow(single->rows, g->weight, single->weight);
    single->kink_softness =
        fmaxf((float)(fmax(1e-3 * steps, 1e-4 * targets) / single->rows), FLT_MIN);
    single->loaded = true;
}

static void evaluate_row(RowSingle *single, int i, float eta) {
    const Loss *loss = &single->g->loss;
    double target = single->target[i];
    if (!loss->type->piecewise) {
        double values[] = {eta, 1, 0, 0};
        loss->type->evaluate(loss, &(LossRows){1, values, &target, values + 1}, values + 2,
                             values + 3);
        single->slope[i] = (float)values[2];
        single->curvature[i] = (float)values[3];
        return;
    }
    DualBox box = loss->type->box(loss, target);
    float softness = box.softness > 0 ? (float)box.softness : single->kink_softness;
    float slope = single->centre[i] + (eta - single->target[i]) / softness;
    single->slope[i] = (float)clamp(slope, box.lower, box.upper);
    single->curvature[i] = single->slope[i] == slope ? 1 / softness : 0;
}

// out = matrix * in + kept * out, for a matrix of `size` columns.
static void multiply(const RowSingle *single, const float *matrix, int rows, CBLAS_TRANSPOSE way,
                     const float *in, float kept, float *out) {
    cblas_sgemv(CblasRowMajor, way, rows, single->size, 1, matrix, single->size, in, 1, kept, out,
                1);
}

// Returns the size of the objective's terms.
static float linearise(RowSingle *single) {
    int size = single->size;
    multiply(single, single->metric, size, CblasNoTrans, single->x, 0, single->move);
    float magnitude = cblas_sdot(size, single->x, 1, single->move, 1);
    multiply(single, single->design, single->rows, CblasNoTrans, single->x, 0, single->eta);
    for (int i = 0; i < single->rows; i++) {
        evaluate_row(single, i, single->eta[i]);
        single->eta_move[i] = single->weight[i] * single->slope[i];
        magnitude += single->weight[i] * single->curvature[i] * single->eta[i] * single->eta[i];
    }
    for (int j = 0; j < size; j++) {
        single->move[j] = single->x[j] - single->anchor[j];
        single->coupling[j] = single->pull[j];
    }
    multiply(single, single->metric, size, CblasNoTrans, single->move, 1, single->coupling);
    cblas_scopy(size, single->coupling, 1, single->gradient, 1);
    multiply(single, single->design, single->rows, CblasTrans, single->eta_move, 1,
             single->gradient);
    return magnitude;
}

static bool factor_with_shift(RowSingle *single, float shift) {
    int size = single->size;
    int filled = 0;
    cblas_scopy(size * size, single->metric, 1, single->factor, 1);
    for (int i = 0; i < single->rows; i++) {
        float root = sqrtf(single->weight[i] * single->curvature[i]);
        for (int64_t j = 0; j < size && root > 0; j++)
            single->panel[(int64_t)filled * size + j] =
                root * single->design[(int64_t)i * size + j];
        filled += root > 0;
        if (filled == PANEL_ROWS || (filled > 0 && i + 1 == single->rows)) {
            cblas_ssyrk(CblasColMajor, CblasLower, CblasNoTrans, size, filled, 1, single->panel,
                        size, 1, single->factor, size);
            filled = 0;
        }
    }
    cblas_sscal(size, 1 + shift, single->factor, size + 1);
    return LAPACKE_spotrf_work(LAPACK_COL_MAJOR, 'L', size, single->factor, size) == 0;
}

static bool factor_hessian(RowSingle *single) {
    bool same = single->factored;
    for (int i = 0; i < single->rows; i++) {
        same &= single->curvature[i] == single->factored_curvature[i];
        single->factored_curvature[i] = single->curvature[i];
    }
    single->factored = same;
    for (int attempt = 0; attempt < 7 && !single->factored; attempt++)
        single->factored = factor_with_shift(single, attempt ? powf(10, (float)attempt - 6) : 0);
    return single->factored;
}

// The step is  x -= length * move. Bisects the derivative along it.
static float find_length(RowSingle *single, float decrement) {
    int size = single->size;
    multiply(single, single->design, single->rows, CblasNoTrans, single->move, 0, single->eta_move);
    multiply(single, single->metric, size, CblasNoTrans, single->move, 0, single->gradient);
    float linear = cblas_sdot(size, single->coupling, 1, single->move, 1);
    float quadratic = cblas_sdot(size, single->gradient, 1, single->move, 1);
    float ends[] = {0, 1};
    float length = 1;
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        float descent = linear - length * quadratic;
        for (int i = 0; i < single->rows; i++) {
            evaluate_row(single, i, single->eta[i] - length * single->eta_move[i]);
            descent += single->weight[i] * single->slope[i] * single->eta_move[i];
        }
        bool beyond = descent < -0.01F * decrement;
        if (!beyond && (halving == 0 || descent <= 0.1F * decrement))
            return length;
        ends[beyond] = length;
        length = (ends[0] + ends[1]) / 2;
    }
    return ends[0];
}

// Leaves the slopes and predictions of the point at which it stops.
static void minimise(RowSingle *single) {
    int size = single->size;
    float previous = INFINITY;
    for (int step = 0;; step++) {
        float magnitude = linearise(single);
        if (step == MOST_NEWTON_STEPS || !factor_hessian(single))
            return;
        cblas_scopy(size, single->gradient, 1, single->move, 1);
        LAPACKE_spotrs_work(LAPACK_COL_MAJOR, 'L', size, 1, single->factor, size, single->move,
                            size);
        float decrement = cblas_sdot(size, single->gradient, 1, single->move, 1);
        bool near = decrement <= 1e4F * FLT_EPSILON * FLT_EPSILON * magnitude;
        if (!(decrement > 0) || (near && decrement > previous / 4))
            return;
        previous = decrement;
        cblas_saxpy(size, -find_length(single, decrement), single->move, 1, single->x, 1);
    }
}

// Returns true while some slope still moves by more than the rounding of its prediction.
static bool recentre(RowSingle *single) {
    float most_moved = 0;
    float scale = 0;
    for (int i = 0; i < single->rows; i++) {
        most_moved = fmaxf(most_moved, fabsf(single->slope[i] - single->centre[i]));
        scale = fmaxf(scale, fabsf(single->eta[i]));
        single->centre[i] = single->slope[i];
    }
    return single->kink_softness * most_moved > 4 * FLT_EPSILON * scale;
}

void row_single_solve(RowSingle *single, const Subproblem *subproblem, double *x) {
    bool kinked = isinf(single->g->loss.type->max_curvature);
    if (!single->loaded)
        load(single, &subproblem->metric, x);
    narrow(single->size, subproblem->anchor, single->anchor);
    narrow(single->size, subproblem->slope, single->pull);
    minimise(single);
    for (int round = 1; kinked && recentre(single) && round < MOST_ROUNDS; round++)
        minimise(single);
    for (int j = 0; j < single->size; j++)
        x[j] = single->x[j];
}
