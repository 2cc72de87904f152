// The polish for ridge on wide sparse data. Ridge is itself a diagonal metric, so the whole problem
// is one x-step, and that step's dual ascent solves it. The ranks take turns on their own rows and
// pass x on, which keeps the rate of a single rank. The free intercept is held by a proximal term
// that follows it: the method of multipliers for the condition that the slopes sum to zero.
#include "base/vector.h"
#include "problem/evaluation.h"
#include "solve/polish/polish.h"
#include "steps/x/dual_ascent.h"

enum { EPOCHS_BETWEEN_GAPS = 3, PATIENCE = 12 };

typedef struct {
    const Problem *problem;
    Control *control;
    DualAscent ascent;
    Cholesky factor;
    Subproblem whole;
    int64_t turns; // of each rank in an epoch
    double *metric, *anchor, *slope, *eta, *scratch;
} Finish;

// Rows that are sorted by class need many turns, but passing x on should cost less than the rows
// do.
static int64_t count_turns(const Problem *problem) {
    double passed_on = (double)problem->design.size * (problem->team->size - 1);
    return (int64_t)clamp(problem->shape.entries / (passed_on + 1), 4, 16);
}

// The intercept answers all slopes together a few times as much for each turn as the columns answer
// one. A weaker answer converges slowly, and a stiffer one holds back a rank that has one class.
static void form_metric(const Finish *finish) {
    const Problem *problem = finish->problem;
    int64_t last = problem->design.size - 1;
    double response = 0;
    for (int64_t j = 0; j < last; j++) {
        double curvature = penalty_coordinate(&problem->penalty, j).l2;
        finish->metric[j] = problem->design.scale[j] == 0 ? 1 : curvature;
        response += problem->design.scale[j] == 0 ? 0 : 1 / curvature;
    }
    finish->metric[last] =
        response > 0 ? problem->total_rows / (4 * (double)finish->turns) / response : 1;
}

static vadmm_status allocate(Finish *finish, const Polished *point, Arena *arena, Error *error) {
    const Problem *problem = finish->problem;
    int64_t size = problem->design.size;
    finish->metric = ARENA_NEW(arena, double, size);
    finish->anchor = ARENA_NEW(arena, double, size);
    finish->slope = ARENA_NEW(arena, double, size);
    finish->eta = ARENA_NEW(arena, double, problem_rows(problem));
    finish->scratch = ARENA_NEW(arena, double, problem_rows(problem));
    finish->factor.source = operator_diagonal(size, finish->metric);
    finish->ascent =
        (DualAscent){problem, size, &finish->factor,
                     .dual = arena_copy(arena, point->dual, problem_rows(problem), sizeof(double))};
    dual_ascent_allocate(&finish->ascent, arena);
    if (problem_has_kinks(problem))
        finish->ascent.schedule.distance = ARENA_NEW(arena, double, problem_rows(problem));
    finish->whole = (Subproblem){.size = size,
                                 .anchor = finish->anchor,
                                 .slope = finish->slope,
                                 .metric = finish->factor.source,
                                 .stop = problem->stop};
    return team_check_memory(problem->team, arena, error);
}

static void pass_on(Team *team, DualAscent *ascent, int rank) {
    double *spare = ascent->table + ascent->width * (ascent->size - 1);
    spare[0] = ascent->lazy;
    spare[1] = ascent->base_product;
    team_broadcast(team, ascent->table, (spare + 2 - ascent->table) * (int64_t)sizeof *spare, rank);
    ascent->lazy = spare[0];
    ascent->base_product = spare[1];
}

static void run_epoch(Finish *finish, int64_t epoch) {
    Team *team = finish->problem->team;
    DualAscent *ascent = &finish->ascent;
    int64_t last = ascent->size - 1;
    int64_t turns = finish->turns;
    dual_ascent_open(ascent);
    for (int64_t turn = 0; turn < turns * team->size; turn++) {
        int rank = (int)(turn % team->size);
        if (rank == team->rank)
            dual_ascent_visit(ascent, &finish->whole, epoch, turn / team->size, turns);
        pass_on(team, ascent, rank);
    }
    dual_ascent_close(ascent);
    double moved = ascent->x[last] - finish->anchor[last];
    finish->anchor[last] += moved;
    ascent->x[last] += moved;
}

// x is the minimiser for the slopes, so the gap is the rows' slack, but for the intercept's part.
static double measure_gap(const Finish *finish, double *objective) {
    const Problem *problem = finish->problem;
    const DualAscent *ascent = &finish->ascent;
    design_predict(&problem->design, ascent->x, finish->eta);
    LossRows rows = problem_loss_rows(problem, finish->eta);
    double sums[] = {loss_evaluate(&problem->loss, &rows, finish->scratch, NULL),
                     loss_slack(&problem->loss, &rows, ascent->dual, 1),
                     vector_dot(rows.count, rows.weight, ascent->dual)};
    team_sum(problem->team, sums, 3);
    *objective = sums[0] + penalty_value(&problem->penalty, ascent->x);
    dual_ascent_review(ascent, finish->eta);
    return sums[1] + fabs(sums[2]) * problem->design.scale[ascent->size - 1] *
                         problem->target_spread / (problem_has_kinks(problem) ? 10 : 100);
}

static bool improves(const Finish *finish, const double *start, double objective) {
    const Problem *problem = finish->problem;
    return objective <= evaluate_mean_loss(problem, start, finish->eta, finish->scratch) +
                            penalty_value(&problem->penalty, start);
}

// The gap falls at a steady rate, which after two gaps tells how many epochs are still needed.
static int64_t epochs_to_next_gap(double before, double gap, int64_t epochs, double wanted) {
    if (!(gap < before && isfinite(before)))
        return EPOCHS_BETWEEN_GAPS;
    // By whole bits, since the last bit of a logarithm may differ between nodes.
    int64_t gained = ilogb(fmin(before / gap, 1e30));
    int64_t lacking = ilogb(fmin(gap / wanted, 1e30)) + 1;
    return gained > 0 ? min_count((lacking * epochs + gained - 1) / gained, EPOCHS_BETWEEN_GAPS)
                      : EPOCHS_BETWEEN_GAPS;
}

static void ascend(Finish *finish, double goal, Polished *point) {
    const Problem *problem = finish->problem;
    DualAscent *ascent = &finish->ascent;
    form_metric(finish);
    finish->anchor[ascent->size - 1] = point->z[ascent->size - 1];
    dual_ascent_correlate(ascent);
    team_sum(problem->team, ascent->correlation, ascent->size);
    dual_ascent_start(ascent, &finish->whole);
    double objective = INFINITY;
    double best = INFINITY;
    double gap = INFINITY;
    for (int64_t idle = 0, epoch = 0, epochs = EPOCHS_BETWEEN_GAPS;
         idle < PATIENCE && !polish_must_end(finish->control, point);) {
        for (int64_t k = 0; k < epochs; k++)
            run_epoch(finish, epoch++);
        point->steps++;
        double before = gap;
        gap = measure_gap(finish, &objective);
        if (gap <= goal * objective || control_halts(finish->control))
            break;
        epochs = epochs_to_next_gap(before, gap, epochs, goal * objective);
        idle = gap < best / 2 ? 0 : idle + 1;
        best = idle == 0 ? gap : best;
    }
    if (!(gap <= goal * objective) && !improves(finish, point->z, objective / (1 + goal)))
        return;
    vector_copy(ascent->size, ascent->x, point->z);
    vector_copy(problem_rows(problem), ascent->dual, point->dual);
}

vadmm_status polish_by_ascent(const Problem *problem, Control *control, double goal,
                              Polished *point, Error *error) {
    Arena arena = {0};
    Finish finish = {.problem = problem, .control = control, .turns = count_turns(problem)};
    vadmm_status status = allocate(&finish, point, &arena, error);
    if (status == VADMM_OK)
        ascend(&finish, goal, point);
    arena_free(&arena);
    control->tally.polish = POLISH_ASCENT;
    return status;
}
