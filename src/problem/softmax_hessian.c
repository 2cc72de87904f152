#include "problem/softmax_hessian.h"

#include "base/vector.h"
#include "linalg/blas_parts.h"
#include "linalg/cholesky.h"

SoftmaxGrams softmax_grams_allocate(const Softmax *model, bool single, Arena *arena) {
    int64_t size = model->problem->design.size;
    SoftmaxGrams grams = {model, single,
                          .weight = ARENA_NEW(arena, double, problem_rows(model->problem)),
                          .gram = ARENA_NEW(arena, double, size *size)};
    gram_allocate(&grams.work, size, single, arena);
    return grams;
}

int64_t softmax_sample(int64_t rows, double level, double *weight) {
    int64_t kept = 0;
    double carried = level / 2;
    for (int64_t i = 0; i < rows; i++) {
        if (weight[i] < level) {
            carried += weight[i];
            weight[i] = carried >= level ? level : 0;
            carried -= weight[i];
        }
        kept += weight[i] != 0;
    }
    return kept;
}

bool softmax_grams_form(const SoftmaxGrams *grams, double level) {
    const Problem *problem = grams->model->problem;
    if (softmax_sample(problem_rows(problem), level, grams->weight) == 0)
        return false;
    (grams->single ? gram_form_single : gram_form)(&problem->design, grams->weight, &grams->work,
                                                   grams->gram);
    return true;
}

// The listed coordinates, class by class: those of class k lie from start[k] up to start[k + 1].
typedef struct {
    int64_t count;
    int64_t *start, *place, *column;
    // For the present pair: its Gram matrix's size, its columns, and each coordinate's line in it.
    int64_t width, *used, *line;
} ByClass;

static ByClass sort_by_class(int64_t classes, const int64_t *coordinates, int64_t count,
                             int64_t *scratch) {
    ByClass sorted = {count,           scratch + 4 * count,         scratch,
                      scratch + count, .used = scratch + 2 * count, .line = scratch + 3 * count};
    memset(sorted.start, 0, (size_t)(classes + 2) * sizeof *sorted.start);
    for (int64_t a = 0; a < count; a++)
        sorted.start[coordinates[a] % classes + 2]++;
    for (int64_t k = 0; k < classes; k++)
        sorted.start[k + 2] += sorted.start[k + 1];
    for (int64_t a = 0; a < count; a++) {
        int64_t next = sorted.start[coordinates[a] % classes + 1]++;
        sorted.place[next] = a;
        sorted.column[next] = coordinates[a] / classes;
    }
    return sorted;
}

static void add_block(const SoftmaxGrams *grams, const ByClass *sorted, int64_t k, int64_t m,
                      double *hessian) {
    double sign = k == m ? 1 : -1;
    for (int64_t a = sorted->start[k]; a < sorted->start[k + 1]; a++) {
        const double *from = grams->gram + sorted->line[a] * sorted->width;
        double *to = hessian + sorted->place[a] * sorted->count;
        for (int64_t b = sorted->start[m]; b < sorted->start[m + 1]; b++)
            to[sorted->place[b]] += sign * from[sorted->line[b]];
    }
}

static void weigh_pair(const SoftmaxGrams *grams, int64_t k, int64_t m) {
    const Softmax *model = grams->model;
    const double *weight = model->problem->weight;
    for (int64_t i = 0; i < problem_rows(model->problem); i++) {
        const double *probability = model->probability + i * model->classes;
        grams->weight[i] = weight[i] > 0 ? weight[i] * probability[k] * probability[m] : 0;
    }
}

static void merge_columns(ByClass *sorted, int64_t k, int64_t m) {
    int64_t next[] = {sorted->start[k], sorted->start[m]};
    int64_t end[] = {sorted->start[k + 1], sorted->start[m + 1]};
    sorted->width = 0;
    while (next[0] < end[0] || next[1] < end[1]) {
        bool second = next[0] == end[0] ||
                      (next[1] < end[1] && sorted->column[next[1]] < sorted->column[next[0]]);
        int64_t a = next[second]++;
        if (sorted->width == 0 || sorted->used[sorted->width - 1] != sorted->column[a])
            sorted->used[sorted->width++] = sorted->column[a];
        sorted->line[a] = sorted->width - 1;
    }
}

SPECIALISED void pick_entries(ValueType type, const Design *design, const MatrixRow *row,
                              const ByClass *sorted, double factor, double *to) {
    for (int64_t a = 0; a < sorted->width; a++) {
        int64_t j = sorted->used[a];
        double value = j < row->count ? value_at(type, row->values, row->first + j * row->step) -
                                            design->centre[j]
                                      : 1;
        to[a] = value * design->scale[j] * factor;
    }
}

static void form_on_used_columns(const SoftmaxGrams *grams, const ByClass *sorted) {
    const Design *design = &grams->model->problem->design;
    int width = (int)sorted->width;
    double *panel = grams->work.panel;
    vector_fill(sorted->width * width, 0, grams->gram);
    for (int64_t i = 0; i < design->matrix.rows && !stop_is_requested(grams->work.stop);) {
        int filled = 0;
        for (; i < design->matrix.rows && filled < GRAM_PANEL_ROWS; i++) {
            if (grams->weight[i] == 0)
                continue;
            MatrixRow row = matrix_row(&design->matrix, i);
            WITH_STORED_TYPE(row.type, pick_entries, design, &row, sorted, sqrt(grams->weight[i]),
                             panel + sorted->width * filled++);
        }
        blas_add_products(
            &(Products){width, filled, 1, panel, width, grams->gram, width, .upper = true});
    }
    cholesky_mirror_lower(width, grams->gram);
}

// Under l1 two classes use few of the columns. False where the pair adds nothing.
static bool form_pair(const SoftmaxGrams *grams, ByClass *sorted, int64_t k, int64_t m,
                      double level) {
    const Design *design = &grams->model->problem->design;
    merge_columns(sorted, k, m);
    if (sorted->width == 0)
        return false;
    weigh_pair(grams, k, m);
    if (matrix_is_sparse(&design->matrix) ||
        !softmax_pair_is_narrow((double)sorted->width, design->size)) {
        sorted->width = design->size;
        memcpy(sorted->line, sorted->column, (size_t)sorted->count * sizeof *sorted->line);
        return softmax_grams_form(grams, level);
    }
    softmax_sample(design->matrix.rows, level, grams->weight);
    form_on_used_columns(grams, sorted);
    return true;
}

void softmax_hessian(const SoftmaxGrams *grams, const int64_t *coordinates, int64_t count,
                     double level, int64_t *scratch, double *hessian) {
    int64_t classes = grams->model->classes;
    ByClass sorted = sort_by_class(classes, coordinates, count, scratch);
    vector_fill(count * count, 0, hessian);
    for (int64_t k = 1; k < classes && !stop_is_requested(grams->work.stop); k++) {
        for (int64_t m = 0; m < k; m++) {
            if (!form_pair(grams, &sorted, k, m, level))
                continue;
            add_block(grams, &sorted, k, k, hessian);
            add_block(grams, &sorted, k, m, hessian);
            add_block(grams, &sorted, m, k, hessian);
            add_block(grams, &sorted, m, m, hessian);
        }
    }
}

double softmax_curvature_along(int64_t classes, const double *probability, const double *basis,
                               int64_t a) {
    if (!basis)
        return fmax(probability[a] * (1 - probability[a]), 0);
    const double *direction = basis + a * classes;
    double mean = vector_dot(classes, probability, direction);
    double variance = 0;
    for (int64_t k = 0; k < classes; k++)
        variance += probability[k] * square(direction[k] - mean);
    return variance;
}

typedef struct {
    const Softmax *model;
    const double *basis;
} Directions;

static void map_to_curvatures(const void *context, const WideBlock *block) {
    const Directions *directions = context;
    const Softmax *model = directions->model;
    int64_t classes = model->classes;
    for (int64_t r = 0; r < block->count; r++)
        for (int64_t a = 0, i = block->rows[r]; a < classes; a++)
            block->values[r * classes + a] =
                model->problem->weight[i] *
                softmax_curvature_along(classes, model->probability + i * classes,
                                        directions->basis, a);
}

void softmax_diagonal(const Softmax *model, const double *basis, double *diagonal) {
    WideSweep sweep = softmax_sweep(model, NULL, diagonal);
    Directions directions = {model, basis};
    sweep.map = map_to_curvatures;
    sweep.context = &directions;
    sweep.squares = true;
    design_sweep_wide(&sweep);
}
