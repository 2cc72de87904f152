// The part of the plan that says what a round or a segment works on: all columns, some of them, a
// Gram matrix, the span of the rows, or a copy of the data on each rank.
#include "solve/plan.h"

#include "base/vector.h"
#include "solve/plan_costs.h"

// Gram matrices pay unless the data is wide, and may take a quarter of its memory beyond 48 MB.
bool plan_forms_gram(const ProblemShape *shape, const FitSettings *settings, int64_t parts) {
    const double always = 256; // products with such a matrix take microseconds
    const double largest = 2048;
    double size = (double)shape->size;
    bool curvature = settings->metric == METRIC_AUTO || settings->metric == METRIC_CURVATURE;
    bool tall = size <= shape->rows && size * size <= shape->entries;
    return settings->loss.type->quadratic && curvature && size <= largest &&
           (tall || size <= always) &&
           8 * size * size * (double)parts <= 48e6 + 2 * shape->own_entries;
}

// Up to 256 columns a metric on all costs less than a second round does. Up to 1,024 that is still
// so for tall dense data, whose metric is sampled.
static bool working_sets_pay(const ProblemShape *shape, const Penalty *penalty) {
    double columns = (double)(shape->size - 1);
    if (columns <= 256 || shape->has_gram || penalty->lambda == 0 || penalty->type == &NO_PENALTY)
        return false;
    // Ridge leaves out only the columns that are empty.
    if (penalty_is_ridge(penalty) && !penalty_is_constrained(penalty) &&
        shape->entries >= 4 * columns)
        return false;
    return shape->sparse || columns > 1024 || 4 * columns > shape->rows;
}

// The rows' products cost about rows^2 x columns / 16 entries of a pass. On all columns a smooth
// loss takes about a hundred passes for each lambda, and kinks take thousands. The products square
// the condition number, so a failure goes back to the columns.
bool plan_spans_rows(const ProblemShape *shape, const Problem *problem, int64_t failures) {
    const Penalty *penalty = &problem->penalty;
    double rows = problem->shape.rows;
    double size = (double)shape->size;
    double passes = problem_has_kinks(problem) ? 3000 : 100 * (double)(1 + shape->lambdas);
    if (!penalty_is_ridge(penalty) || penalty_is_constrained(penalty) || failures > 0 ||
        shape->has_gram || size <= 256 || rows > fmin(size / 2, DENSE_SIZE_LIMIT - 1) ||
        rows * rows * (size / 16 + rows) > passes * (shape->entries + 16 * size))
        return false;
    for (int64_t j = 0; j < shape->size - 1; j++)
        if (penalty_is_free(penalty, j))
            return false;
    return true;
}

// The check needs a penalty with thresholds. Along a path even tall data has few columns in play
// for long.
bool plan_screens(const ProblemShape *shape, const Penalty *penalty) {
    return shape->size > (shape->entries > SMALL_DATA ? 64 : 256) && !shape->has_gram &&
           penalty->type != &KSUPPORT_PENALTY && !penalty_is_ridge(penalty);
}

// That costs one more pass over the set. It saves, for each other column, about as much as a pass
// spends on 64 entries, which under a few thousand columns is too little to notice.
bool plan_checks_on_set(const ProblemShape *shape, const Penalty *penalty,
                        const ProblemShape *set) {
    return shape->size > 4096 && plan_screens(shape, penalty) && !penalty->lower &&
           (!set || set->own_entries < 64 * (double)(shape->size - set->size));
}

// A copy of large dense data must leave room for the squares within half of its memory.
static bool copy_pays(const ProblemShape *shape, int64_t columns) {
    double share = shape->sparse || shape->entries <= SMALL_DATA ? 0.9 : 0.45;
    return (double)columns <= share * (double)shape->size;
}

// A segment may have twice the columns that are in the model, and a hundred more. Up to 400 may
// still cost a lambda less than the pass over all columns that ends the segment.
SegmentPlan plan_segment(const ProblemShape *shape, int64_t support, const int64_t *needed,
                         int64_t lambdas) {
    int64_t most = max_count(2 * support + 100, min_count(shape->size / 32, 400));
    while (lambdas > 0 && needed[lambdas - 1] > most)
        lambdas--;
    bool all = lambdas > 0 && !copy_pays(shape, needed[lambdas - 1]);
    return (SegmentPlan){lambdas, all, 2};
}

// A polish takes dozens of passes over the set, and every lambda after a miss is solved in vain.
bool plan_checks_each_lambda(const ProblemShape *shape, const ProblemShape *set,
                             int64_t polish_steps) {
    return polish_steps > 0 && pass_cost(shape) <= 4 * pass_cost(set);
}

// A view pays for the others' columns in every pass and every square, and on texts a fifth more
// costs more than its own copy did. Small Gram matrices take the place of the passes.
bool plan_unites_columns(const ProblemShape *shape, const FitSettings *settings, int64_t largest,
                         int64_t united) {
    bool small_gram = settings->loss.type->quadratic && square((double)united) <= shape->own_rows;
    return copy_pays(shape, united) && (small_gram || united <= largest + largest / 10 + 4);
}

// Up to 16 MB a copy, which keeps the memory near that of the data. The tiniest data gains nothing
// that a user could notice, and someone who sets the iteration's options wants to see it run over
// the ranks.
bool plan_replicates(const ProblemShape *shape, const FitSettings *settings, int ranks,
                     int64_t folds) {
    double bytes = shape->entries * (shape->sparse ? 12 : 8) + 32 * shape->rows;
    double least = isinf(settings->loss.type->max_curvature) ? 1e3 : 1e4;
    bool usual = settings->metric == METRIC_AUTO && settings->accuracy == ACCURACY_ADAPTIVE &&
                 settings->stop == STOP_ON_GAP && settings->polish;
    return ranks > 1 && folds > 0 && usual && !settings->loss.type->many_classes &&
           shape->entries >= least && bytes <= 16e6;
}

// A set may double. A sparse column costs little, so sparse sets may grow in larger steps, and
// ridge ends up with every column that has a gradient. With kinks a round gains little from the
// last, so few rounds matter more than small ones. A set that stops shrinking cannot cycle.
WorkingSetPlan plan_working_set(const ProblemShape *shape, const Problem *problem, int64_t support,
                                int64_t rounds) {
    const Penalty *penalty = &problem->penalty;
    double room = fmin(shape->rows / 3, 400);
    if (shape->sparse)
        room = fmax(fmin(shape->rows / 20, 1e5), problem_has_kinks(problem) ? room : 0);
    return (WorkingSetPlan){.used = working_sets_pay(shape, penalty),
                            .room = penalty_is_ridge(penalty)
                                        ? shape->size
                                        : max_count((int64_t)fmax(room, 100), support),
                            .most = (shape->size - 1) / 2,
                            .shrinks = rounds<6, .may_be_loose = rounds> 0 && rounds < 24};
}
