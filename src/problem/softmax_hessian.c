#include "problem/softmax_hessian.h"

#include "base/vector.h"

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
} ByClass;

static ByClass sort_by_class(int64_t classes, const int64_t *coordinates, int64_t count,
                             int64_t *scratch) {
    ByClass sorted = {count, scratch + 2 * count, scratch, scratch + count};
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
        const double *from = grams->gram + sorted->column[a] * grams->model->problem->design.size;
        double *to = hessian + sorted->place[a] * sorted->count;
        for (int64_t b = sorted->start[m]; b < sorted->start[m + 1]; b++)
            to[sorted->place[b]] += sign * from[sorted->column[b]];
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

void softmax_hessian(const SoftmaxGrams *grams, const int64_t *coordinates, int64_t count,
                     double level, int64_t *scratch, double *hessian) {
    int64_t classes = grams->model->classes;
    ByClass sorted = sort_by_class(classes, coordinates, count, scratch);
    vector_fill(count * count, 0, hessian);
    for (int64_t k = 1; k < classes && !stop_is_requested(grams->work.stop); k++) {
        for (int64_t m = 0; m < k; m++) {
            weigh_pair(grams, k, m);
            if (!softmax_grams_form(grams, level))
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
