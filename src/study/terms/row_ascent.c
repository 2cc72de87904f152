// With slopes t, the x-step has  x = anchor - Lambda^-1 (slope + sum weight_i t_i row_i).
#include "base/random.h"
#include "base/vector.h"
#include "study/terms/row_loss.h"

void row_ascent_allocate(RowAscent *ascent, const RowLoss *g, Arena *arena) {
    int64_t rows = g->design.matrix.rows;
    int64_t size = g->size;
    *ascent = (RowAscent){.g = g};
    ascent->slope = ARENA_NEW(arena, double, rows);
    ascent->reach = ARENA_NEW(arena, double, rows);
    ascent->order = ARENA_NEW(arena, int64_t, rows);
    ascent->eta = ARENA_NEW(arena, double, rows);
    ascent->row = ARENA_NEW(arena, double, size);
    ascent->direction = ARENA_NEW(arena, double, size);
}

void row_ascent_start(RowAscent *ascent, const Subproblem *subproblem, double *x) {
    const RowLoss *g = ascent->g;
    for (int64_t i = 0; i < g->design.matrix.rows; i++) {
        if (!ascent->knows_reach) {
            row_loss_row(g, i, ascent->row);
            ascent->reach[i] = cholesky_inverse_form(g->metric, ascent->row);
        }
        ascent->eta[i] = g->weight[i] * ascent->slope[i];
    }
    ascent->knows_reach = true;
    row_loss_correlate(g, ascent->eta, ascent->direction);
    vector_add(subproblem->size, 1, subproblem->slope, ascent->direction);
    cholesky_solve(g->metric, ascent->direction);
    vector_combine(subproblem->size, subproblem->anchor, -1, ascent->direction, x);
}

// The best slope of a row whose prediction would be eta - step * slope.
static double best_slope(const Loss *loss, double target, double eta, double step) {
    DualBox box = loss->type->box(loss, target);
    double slope = 0;
    if (step == 0) {
        const double one = 1;
        loss->type->evaluate(loss, &(LossRows){1, &eta, &target, &one}, &slope, NULL);
    } else if (loss->type->piecewise) {
        slope = (eta - target) / (step + box.softness);
    } else {
        slope = (eta - loss->type->prox(loss, target, eta, step)) / step;
    }
    return clamp(slope, box.lower, box.upper);
}

static void improve_row(RowAscent *ascent, int64_t i, double *x) {
    const RowLoss *g = ascent->g;
    int64_t size = g->size;
    double step = g->weight[i] * ascent->reach[i];
    double old = ascent->slope[i];
    row_loss_row(g, i, ascent->row);
    double eta = vector_dot(size, ascent->row, x);
    ascent->slope[i] = best_slope(&g->loss, g->target[i], eta + step * old, step);
    if (ascent->slope[i] == old)
        return;
    cholesky_solve(g->metric, ascent->row);
    vector_add(size, g->weight[i] * (old - ascent->slope[i]), ascent->row, x);
}

// A fixed order converges far more slowly when the rows are correlated.
void row_ascent_pass(RowAscent *ascent, int64_t iteration, int64_t pass, double *x) {
    int64_t rows = ascent->g->design.matrix.rows;
    for (int64_t i = 0; i < rows; i++) {
        uint64_t bits = random_bits((uint64_t)iteration, (uint64_t)pass, (uint64_t)i);
        uint64_t place = bits % (uint64_t)(i + 1);
        ascent->order[i] = ascent->order[place];
        ascent->order[place] = i;
    }
    for (int64_t i = 0; i < rows; i++)
        if (ascent->g->weight[ascent->order[i]] > 0)
            improve_row(ascent, ascent->order[i], x);
}

double row_ascent_gap(RowAscent *ascent, const double *x) {
    const RowLoss *g = ascent->g;
    LossRows rows = row_loss_at(g, ascent->eta);
    row_loss_predict(g, x, ascent->eta);
    return g->loss.type->slack(&g->loss, &rows, ascent->slope, 1);
}
