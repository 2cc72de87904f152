// Each step is a weighted projection: row i moves by room_i (X d)_i, where room_i is its distance
// to the edge of its box, so rows at an edge stay there.
#include "certificate/dual_repair.h"

#include <float.h>

#include "base/vector.h"
#include "linalg/row_loop.h"
#include "problem/normal_system.h"

enum { MOST_STEPS = 30, MOST_SPILLS = 4, PRECISE_STEPS = 2 };

typedef struct {
    const Problem *problem;
    Design design, given; // the columns that have a condition
    double *wanted, *miss;
    double *dual;
    double *room, *row_weight, *row_values;
    double dual_square; // at the last measurement
    DualBox boxes[2];   // by the sign of the target, unless they vary more
    bool by_size;       // room_i = |dual_i|, and the outer edges are restored by scaling afterwards
    NormalChoice *choose;
    ProblemShape shape; // measured when it is first needed
    NormalSystem system;
    Arena system_memory;
} Repair;

double dual_repair_allowance(double dual_square) {
    return 32 * DBL_EPSILON * sqrt(dual_square);
}

static DualBox box_of(const Repair *repair, int64_t i) {
    if (repair->problem->loss.type->box_varies)
        return problem_box(repair->problem, i);
    return repair->boxes[repair->problem->target[i] > 0];
}

// The largest miss, in units of the allowance.
static double measure_miss(Repair *repair) {
    const Problem *problem = repair->problem;
    int64_t size = repair->design.size;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        repair->row_values[i] = problem->weight[i] * repair->dual[i];
    design_correlate(&repair->design, repair->row_values, repair->miss);
    repair->miss[size] = vector_dot(problem_rows(problem), repair->row_values, repair->dual);
    team_sum(problem->team, repair->miss, size + 1);
    repair->dual_square = repair->miss[size];
    double largest = 0;
    for (int64_t j = 0; j < size; j++) {
        repair->miss[j] -= repair->wanted[j];
        largest = fmax(largest, fabs(repair->miss[j]));
    }
    return largest == 0 ? 0 : largest / dual_repair_allowance(repair->miss[size]);
}

static NormalMethod method_at(Repair *repair, int64_t effort) {
    if (repair->design.size == 1)
        return NORMAL_CHOLESKY;
    if (repair->shape.size == 0)
        repair->shape = shape_measure(repair->problem->team, &repair->design);
    return repair->choose(&repair->shape, effort);
}

static double distance_to_edge(const Repair *repair, int64_t i) {
    DualBox box = box_of(repair, i);
    double dual = repair->dual[i];
    double nearer = dual - box.lower < box.upper - dual ? dual - box.lower : box.upper - dual;
    return isinf(nearer) ? repair->problem->typical_curvature : nearer;
}

static vadmm_status factor(Repair *repair, int64_t effort, Error *error) {
    const Problem *problem = repair->problem;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        repair->room[i] = repair->by_size ? fabs(repair->dual[i]) : distance_to_edge(repair, i);
        repair->row_weight[i] = problem->weight[i] * repair->room[i];
    }
    normal_destroy(&repair->system);
    arena_free(&repair->system_memory);
    NormalMethod method = method_at(repair, effort);
    TRY(normal_create(problem, &repair->design, method, &repair->system_memory, &repair->system,
                      error));
    return normal_factor(&repair->system, repair->row_weight, NULL, error);
}

// True when some row ran into an edge, which changes its room.
static bool project(Repair *repair) {
    const Problem *problem = repair->problem;
    normal_solve(&repair->system, 1e-6, repair->miss);
    design_predict(&repair->design, repair->miss, repair->row_values);
    bool clipped = false;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        if (repair->row_weight[i] == 0 || !isfinite(repair->row_values[i]))
            continue;
        DualBox box = box_of(repair, i);
        if (repair->by_size) {
            box.lower = box.lower < 0 ? -INFINITY : 0;
            box.upper = box.upper > 0 ? INFINITY : 0;
        }
        double moved = repair->dual[i] - repair->room[i] * repair->row_values[i];
        repair->dual[i] = clamp(moved, box.lower, box.upper);
        clipped |= repair->dual[i] != moved;
    }
    return team_any(problem->team, clipped);
}

// Most repairs take one step, and then ask nobody.
static bool must_stop(const Repair *repair, int step) {
    return step > 0 && team_any(repair->problem->team, stop_is_requested(repair->problem->stop));
}

// Leaves the last miss in `miss`.
static vadmm_status project_repeatedly(Repair *repair, double *miss, Error *error) {
    int64_t effort = 0;
    int spills = 0;
    bool stale = true;
    *miss = measure_miss(repair);
    double first_square = repair->dual_square;
    for (int step = 0; *miss > 0.25 && step < MOST_STEPS; step++) {
        if (must_stop(repair, step))
            break;
        if (stale)
            TRY(factor(repair, effort, error));
        stale = project(repair);
        double before = *miss;
        *miss = measure_miss(repair);
        // The columns explain all of the dual point: the fit is exact, and zero is the dual
        // optimum.
        if (repair->dual_square <= 1e-8 * first_square)
            break;
        if (*miss < 0.3 * before || (stale && step < MOST_STEPS / 2))
            continue;
        // A long step along a flat direction spills its rounding into the steep ones, which the
        // next step then removes.
        if (*miss >= 0.75 && repair->system.method == NORMAL_QR && ++spills <= MOST_SPILLS)
            continue;
        if (*miss < 0.75 || method_at(repair, ++effort) == repair->system.method)
            break;
        stale = true;
    }
    return VADMM_OK;
}

static void shrink_into_boxes(const Repair *repair) {
    const Problem *problem = repair->problem;
    double *dual = repair->dual;
    double excess = 1;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DualBox box = box_of(repair, i);
        if (dual[i] != 0)
            excess = fmax(excess, dual[i] / (dual[i] > 0 ? box.upper : box.lower));
    }
    excess = team_largest(problem->team, excess);
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        DualBox box = box_of(repair, i);
        dual[i] = clamp(dual[i] / excess, box.lower, box.upper);
    }
}

static bool wants_intercept_alone(const Problem *problem, const double *wanted) {
    for (int64_t j = 0; j < problem->design.matrix.columns; j++)
        if (!isnan(wanted[j]))
            return false;
    return true;
}

// The sums of weight times: the dual point, its square, and the rooms, which are left in `room`.
static RowTotals sum_for_intercept(const void *context, Range rows) {
    enum { BLOCK = 16 }; // short, so that the first sum is right to a few ulps
    const Repair *repair = context;
    const Problem *problem = repair->problem;
    const double *dual = repair->dual;
    double *room = repair->room;
    RowTotals totals = {0};
    DoubleDouble *sums = totals.sums;
    for (int64_t first = rows.first; first < rows.end; first += BLOCK) {
        double sum = 0;
        double squares = 0;
        double rooms = 0;
        for (int64_t i = first; i < min_count(first + BLOCK, rows.end); i++) {
            room[i] = problem->weight[i] > 0 ? distance_to_edge(repair, i) : 0;
            sum += problem->weight[i] * dual[i];
            squares += problem->weight[i] * dual[i] * dual[i];
            rooms += problem->weight[i] * room[i];
        }
        dd_accumulate(&sums[0], sum);
        sums[1].high += squares;
        sums[2].high += rooms;
    }
    sums[0] = two_sum(sums[0].high, sums[0].low);
    return totals;
}

// The usual repair, in one collective. A projection that reaches no edge and leaves most of the
// point is exact to rounding, so it needs no second look. False where it would be another kind.
static bool repair_intercept(const Repair *repair) {
    const Problem *problem = repair->problem;
    if (problem->design.scale[problem->design.size - 1] == 0)
        return true;
    RowTotals totals = row_loop(problem_rows(problem), sum_for_intercept, repair);
    DoubleDouble *sums = totals.sums;
    team_sum_precisely(problem->team, sums, 3);
    double miss = fabs(sums[0].high);
    double step = sums[0].high / sums[2].high;
    if (miss <= 0.25 * dual_repair_allowance(sums[1].high))
        return true;
    bool edgeless = isinf(repair->boxes[1].lower) && isinf(repair->boxes[1].upper) &&
                    !problem->loss.type->box_varies;
    if (!(miss <= 0.1 * sqrt(sums[1].high) && (edgeless || fabs(step) <= 0.5)))
        return false;
    vector_add(problem_rows(problem), -step, repair->room, repair->dual);
    return true;
}

static vadmm_status select_conditions(Repair *repair, const double *wanted, Arena *arena,
                                      Error *error) {
    const Design *whole = &repair->problem->design;
    int64_t *columns = ARENA_NEW(arena, int64_t, whole->size);
    repair->wanted = ARENA_NEW(arena, double, whole->size);
    TRY(arena_status(arena, error));
    int64_t count = 0;
    for (int64_t j = 0; j < whole->matrix.columns; j++) {
        if (!isnan(wanted[j])) {
            repair->wanted[count] = wanted[j];
            columns[count++] = j;
        }
    }
    repair->miss = ARENA_NEW(arena, double, count + 2);
    repair->room = ARENA_NEW(arena, double, whole->matrix.rows);
    repair->row_weight = ARENA_NEW(arena, double, whole->matrix.rows);
    repair->row_values = ARENA_NEW(arena, double, whole->matrix.rows);
    return problem_select_columns(repair->problem, columns, count, arena, &repair->design,
                                  &repair->given, error);
}

static vadmm_status run_plainly(Repair *repair, const double *wanted, bool may_shrink, Arena *arena,
                                Error *error) {
    const Problem *problem = repair->problem;
    may_shrink &= isfinite(problem_slope_range(problem));
    double *given =
        arena_copy(arena, repair->dual, may_shrink ? problem_rows(problem) : 0, sizeof(double));
    vadmm_status selected = select_conditions(repair, wanted, arena, error);
    TRY(team_check(problem->team, error));
    TRY(selected);
    double miss = 0;
    TRY(project_repeatedly(repair, &miss, error));
    if (miss < 0.75 || !may_shrink)
        return VADMM_OK;
    // Too few rows have room, as when a fit stops early: trade some of the bound for feasibility.
    vector_copy(problem_rows(problem), given, repair->dual);
    repair->by_size = true;
    TRY(project_repeatedly(repair, &miss, error));
    shrink_into_boxes(repair);
    return VADMM_OK;
}

// Iterative refinement: each step shrinks the miss by the condition number times DBL_EPSILON.
static vadmm_status run_precisely(Repair *repair, const double *wanted, bool by_qr, Arena *arena,
                                  Error *error) {
    const Problem *problem = repair->problem;
    DoubleDouble *sums = ARENA_NEW(arena, DoubleDouble, problem->design.size);
    vadmm_status selected = select_conditions(repair, wanted, arena, error);
    TRY(team_check(problem->team, error));
    TRY(selected);
    bool stale = true;
    for (int step = 0; step < PRECISE_STEPS * (by_qr ? 3 : 1) && !must_stop(repair, step); step++) {
        design_correlate_precisely(&repair->given, problem->weight, repair->dual, sums);
        team_sum_precisely(problem->team, sums, repair->design.size);
        for (int64_t j = 0; j < repair->design.size; j++)
            repair->miss[j] = dd_add_double(sums[j], -repair->wanted[j]).high;
        if (stale)
            TRY(factor(repair, by_qr ? NORMAL_QR : 0, error));
        stale = project(repair);
    }
    return VADMM_OK;
}

typedef vadmm_status Method(Repair *, const double *, bool, Arena *, Error *);

static Repair begin_repair(const Proof *proof) {
    const Loss *loss = &proof->problem->loss;
    return (Repair){.problem = proof->problem,
                    .dual = proof->dual,
                    .choose = proof->evidence->choose_solver,
                    .boxes = {loss->type->box(loss, -1), loss->type->box(loss, 1)}};
}

static vadmm_status repair_by(Method *method, const Proof *proof, bool option, Error *error) {
    Arena arena = {0};
    Repair repair = begin_repair(proof);
    vadmm_status status = method(&repair, proof->wanted, option, &arena, error);
    normal_destroy(&repair.system);
    arena_free(&repair.system_memory);
    arena_free(&arena);
    return status;
}

vadmm_status dual_repair(const Proof *proof, bool may_shrink, Error *error) {
    Repair repair = begin_repair(proof);
    repair.room = proof->position;
    if (wants_intercept_alone(proof->problem, proof->wanted) && repair_intercept(&repair))
        return VADMM_OK;
    return repair_by(run_plainly, proof, may_shrink, error);
}

vadmm_status dual_repair_precisely(const Proof *proof, bool by_qr, Error *error) {
    return repair_by(run_precisely, proof, by_qr, error);
}
