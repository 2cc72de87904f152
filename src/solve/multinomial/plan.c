#include "solve/multinomial/plan.h"

#include "base/order.h"
#include "base/vector.h"
#include "problem/normal_system.h"
#include "problem/softmax_hessian.h"

// A square of so many coordinates is factored in a millisecond, and one of the most takes 50 MB.
enum { ALWAYS_DENSE = 400, USUALLY_MOST_DENSE = 2500 };
// The z-step of a group penalty factors its square many times, and the polish is then faster.
enum { MOST_DENSE_IN_GROUPS = 150 };
enum { LEAST_WIDE = 1024 };
// The preconditioner's squares may take 64 MB.
static const double MOST_BLOCK_ENTRIES = 8e6;
// A coordinate this near its threshold is likely to enter within the round.
static const double LEAST_SCORE = 0.95;
// Terms of a sampled metric for each coordinate, and rows of a block for each column.
static const double METRIC_SAMPLE = 80;
static const double BLOCK_SAMPLE = 20;
// About the passes that a round saves by the square metric, and by the blocks.
static const double METRIC_PASSES = 100;
static const double BLOCK_PASSES = 200;

// Coordinates in the model and free ones score INFINITY, and those that are not in use -1.
static void score_coordinates(const Softmax *model, double *score, double *scratch) {
    for (int64_t c = 0; c < model->size; c++)
        scratch[c] = -model->gradient[c];
    penalty_scores(&model->penalty, model->z, scratch, score);
    bool grouped = penalty_is_grouped(model->penalty.type);
    for (int64_t j = 0; j < model->problem->design.size; j++) {
        const double *z = model->z + j * model->classes;
        bool whole = penalty_is_ridge(&model->penalty);
        for (int64_t k = 0; grouped && k < model->classes; k++)
            whole |= z[k] != 0;
        for (int64_t k = 0; k < model->classes; k++) {
            double *own = score + j * model->classes + k;
            *own = model->problem->design.scale[j] == 0 ? -1 : whole || z[k] != 0 ? INFINITY : *own;
        }
    }
}

// A set may double. A sparse column costs little, so a sparse set may grow in larger steps.
static double least_score(const Softmax *model, const double *score, double *scratch) {
    int64_t members = 0;
    int64_t candidates = 0;
    for (int64_t c = 0; c < model->size; c++) {
        members += isinf(score[c]) != 0;
        if (score[c] >= LEAST_SCORE && !isinf(score[c]))
            scratch[candidates++] = score[c];
    }
    double least_room = model->problem->shape.sparse ? model->problem->total_rows / 50 : 0;
    int64_t room = max_count(members, max_count(ALWAYS_DENSE / 2, (int64_t)least_room));
    if (model->size <= ALWAYS_DENSE / 2 || candidates <= room)
        return model->size <= ALWAYS_DENSE / 2 ? 0 : LEAST_SCORE;
    return order_kth_largest(candidates, scratch, room);
}

static void fill_set(const Softmax *model, const double *score, double least, ClassSet *set) {
    int64_t last_column = -1;
    for (int64_t c = 0; c < model->size; c++) {
        bool eager = score[c] > 1 && !isinf(score[c]);
        int64_t j = c / model->classes;
        set->loose |= eager && score[c] < least;
        if (!(score[c] >= least))
            continue;
        set->grew |= eager;
        set->coordinates[set->count++] = c;
        if (j != last_column && j < model->problem->design.matrix.columns)
            last_column = set->columns[set->column_count++] = j;
    }
}

vadmm_status class_set_choose(const Softmax *model, Arena *arena, ClassSet *set, Error *error) {
    Arena scratch = {0};
    double *score = ARENA_NEW(&scratch, double, 2 * model->size);
    *set = (ClassSet){.coordinates = ARENA_NEW(arena, int64_t, model->size),
                      .columns = ARENA_NEW(arena, int64_t, model->problem->design.size)};
    if (arena_status(&scratch, error) == VADMM_OK && arena_status(arena, error) == VADMM_OK) {
        score_coordinates(model, score, score + model->size);
        fill_set(model, score, least_score(model, score, score + model->size), set);
    }
    arena_free(&scratch);
    return error->status;
}

// A copy of dense columns costs several passes, so it is for wide data.
bool class_set_is_narrow(const ClassSet *set, const Softmax *model) {
    const ProblemShape *shape = &model->problem->shape;
    int64_t share = shape->sparse || shape->size > LEAST_WIDE ? 2 : 8;
    return model->size > ALWAYS_DENSE / 2 && share * set->column_count < shape->size;
}

void class_set_renumber(ClassSet *set, int64_t classes) {
    for (int64_t a = 0, place = 0; a < set->count; a++) {
        while (set->columns[place] < set->coordinates[a] / classes)
            place++;
        set->coordinates[a] = place * classes + set->coordinates[a] % classes;
    }
}

// Costs are in the units of a ProblemShape, in which a pass with several vectors costs about one
// more for every four.
static double in_passes(const Softmax *model, double cost) {
    const ProblemShape *shape = &model->problem->shape;
    double classes = (double)model->classes;
    return cost / (shape->own_entries * (1 + classes / 4) +
                   classes * (10 * shape->own_rows + 4 * (double)shape->size));
}

// `squares` Gram matrices take `terms` rows between them, of all ranks, if they are sampled.
static void plan_squares(const Softmax *model, double squares, double terms, double weight,
                         int64_t setbacks, ClassPlan *plan) {
    const ProblemShape *shape = &model->problem->shape;
    double rows = model->problem->total_rows;
    double exact = squares * shape->gram_cost;
    terms *= (double)(INT64_C(1) << 2 * min_count(setbacks, 10));
    bool rough = exact > 2e7 && setbacks < 4;
    // A sample would miss the rare columns of sparse data.
    bool samples = rough && !shape->sparse && terms < squares * rows;
    plan->single = rough;
    plan->level = samples ? weight / terms : 0;
    double cost = (samples ? terms / rows * shape->gram_cost : exact) / (rough ? 2 : 1);
    plan->passes =
        in_passes(model, cost + 4 * squares * (shape->own_rows + square((double)shape->size)));
}

ClassPlan class_plan_choose(const Softmax *model, const ClassSet *set, const FitSettings *settings,
                            int64_t setbacks) {
    double classes = (double)model->classes;
    double count = (double)set->count;
    double size = (double)model->problem->design.size;
    ClassPlan plan = {.metric = METRIC_CURVATURE};
    plan_squares(model, classes * (classes - 1) / 2, METRIC_SAMPLE * count, model->curvature / 2,
                 setbacks, &plan);
    double width = 2 * count / classes;
    if (!model->problem->shape.sparse && softmax_pair_is_narrow(width, model->problem->design.size))
        plan.passes *= fmin(1, 2 * square(width / size) + 0.1);
    plan.passes += in_passes(model, count * count * (count / 48 + 8));
    bool automatic = settings->metric == METRIC_AUTO;
    bool fits = set->count <= DENSE_SIZE_LIMIT && size <= DENSE_SIZE_LIMIT;
    bool pays = (set->count <= ALWAYS_DENSE && classes <= 30) || !settings->polish ||
                (set->count <= USUALLY_MOST_DENSE && plan.passes <= METRIC_PASSES);
    pays &= !penalty_is_grouped(model->penalty.type) || set->count <= MOST_DENSE_IN_GROUPS ||
            !settings->polish;
    if (fits && (automatic ? pays : settings->metric == METRIC_CURVATURE))
        return plan;
    plan =
        (ClassPlan){.metric = settings->metric == METRIC_SCALAR ? METRIC_SCALAR : METRIC_DIAGONAL,
                    .refused = settings->metric == METRIC_CURVATURE,
                    .polishes = settings->polish};
    plan_squares(model, classes, BLOCK_SAMPLE * size * classes, model->curvature, setbacks, &plan);
    plan.blocks = classes * size * size <= MOST_BLOCK_ENTRIES &&
                  plan.passes + in_passes(model, classes * size * size * size / 8) <= BLOCK_PASSES;
    plan.passes = plan.blocks ? plan.passes : 1;
    return plan;
}
