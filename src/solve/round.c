#include "solve/round.h"

#include "base/vector.h"
#include "solve/polish/polish.h"

enum { SHRINKING_ROUNDS = 6, LOOSE_ROUNDS = 24, PLAIN_ITERATIONS = 2000, WIDENING_BITS = 10 };

// Under this many entries, full precision costs a few milliseconds and is given unasked.
static const double CHEAP_ENTRIES = 1e6;
enum { CHEAP_SIZE = 600 };

// A round's problem, and its point in that problem's coordinates.
typedef struct {
    const Problem *problem;
    const int64_t *coordinates; // NULL when it has them all
    Position position;
    double goal;
} Part;

// The goal is relative to the round's objective, which has its outliers cut but not its weights.
static double choose_goal(const Solver *solver, bool loose) {
    const Certificate *last = &solver->certificate;
    double goal = solver->tolerance / 2;
    for (int64_t miss = 0; miss < min_count(solver->history.misses + solver->history.failures, 3);
         miss++)
        goal /= 30;
    double excess = last->winsorised.loss - last->winsorised.capped_loss;
    if (excess > 0)
        goal *= last->robust_objective / (last->robust_objective + excess);
    return loose ? fmax(goal, 3e-3 * last->robust_gap / (last->robust_objective + excess)) : goal;
}

static bool needs_polish(const Solver *solver, const Part *part, RunEnd end) {
    const FitSettings *settings = solver->watch->settings;
    if (end == RUN_REACHED)
        return solver->history.misses >= 2 || solver->history.failures > 0;
    bool plain = !plan_hands_over(settings);
    return end == RUN_STALLED ||
           (end == RUN_PAUSED && (!plain || part->position.iterations >= PLAIN_ITERATIONS));
}

static bool precision_is_cheap(const Solver *solver, const Problem *problem) {
    return solver->lone_fit && !solver->tangent && problem->design.size <= CHEAP_SIZE &&
           team_total(problem->team, (double)matrix_entries(&problem->design.matrix)) <=
               CHEAP_ENTRIES;
}

static bool is_linear_system(const Penalty *penalty) {
    for (int64_t j = 0; j < penalty->size; j++)
        if (penalty_coordinate(penalty, j).l1 > 0 || penalty_is_nonnegative(penalty, j))
            return false;
    return true;
}

static vadmm_status polish(Solver *solver, Part *part, Round *round, Error *error) {
    const Problem *problem = part->problem;
    Watch *watch = solver->watch;
    if (!watch->settings->polish || watch->halt != HALT_NONE ||
        part->position.iterations >= watch->settings->max_iterations)
        return VADMM_OK;
    bool needed = round->polished = needs_polish(solver, part, round->end);
    bool least_squares =
        suits_least_squares_polish(problem) && !round->loose &&
        (needed || (round->end == RUN_REACHED && precision_is_cheap(solver, problem)));
    if (needed && problem->quadratic)
        solver_refresh_guess(solver);
    Polished point = {part->position.z, part->position.dual, 0};
    if (needed && !(least_squares && is_linear_system(&problem->penalty)))
        TRY(polish_by_newton(problem, watch, part->goal / (round->loose ? 1 : 100),
                             solver->history.failures, &point, error));
    if (least_squares)
        TRY(polish_least_squares(problem, watch, &point, error));
    solver->history.polish_steps += point.steps;
    part->position.continuing &= !needed;
    return VADMM_OK;
}

static vadmm_status iterate_and_polish(Solver *solver, Part *part, Round *round, Error *error) {
    Watch *watch = solver->watch;
    if (!solver->kept)
        TRY(consensus_create(part->problem, watch, solver->history.failures, solver->keeps_bound,
                             solver->guess, &solver->kept_memory, &solver->kept, error));
    part->position.coordinates = part->coordinates;
    round->end = consensus_run(solver->kept, part->goal, &part->position);
    if (!solver->keeps_bound && !part->problem->quadratic)
        solver_destroy(solver);
    double started = MPI_Wtime();
    int64_t steps = solver->history.polish_steps;
    TRY(polish(solver, part, round, error));
    watch->record.seconds[PHASE_POLISH] += MPI_Wtime() - started;
    if (!solver->keeps_bound)
        return VADMM_OK;
    consensus_record_bound(solver->kept, &part->position,
                           round->polished || solver->history.polish_steps > steps);
    solver_destroy(solver);
    return VADMM_OK;
}

static void exchange(const Part *part, double *whole, double *own, bool to_whole) {
    for (int64_t k = 0; k < part->problem->design.size; k++) {
        double *outer = &whole[part->coordinates[k]];
        *(to_whole ? outer : &own[k]) = to_whole ? own[k] : *outer;
    }
}

static void exchange_position(Solver *solver, const Part *part, bool to_solver) {
    exchange(part, solver->z, part->position.z, to_solver);
    exchange(part, solver->x, part->position.x, to_solver);
    exchange(part, solver->y, part->position.y, to_solver);
}

static void choose_working_set(Solver *solver, Round *round) {
    WorkingSet *set = &solver->working;
    History *history = &solver->history;
    working_set_review(set, &solver->problem, solver->z, solver->gradient);
    if (set->violators == 0 && history->iterations > 0)
        return;
    // Accuracy is wasted on a set that is sure to lack columns. A warm start has no gap to go by.
    bool incomplete = set->support == 0 || set->violators > working_set_room(set, &solver->problem);
    round->loose = incomplete && history->rounds > 0 && history->rounds < LOOSE_ROUNDS &&
                   solver->certificate.objective > 0;
    working_set_renew(set, &solver->problem, solver->z, history->rounds >= SHRINKING_ROUNDS);
    history->continuing = false;
}

// A set of more than half the columns is not worth a copy of the data.
static vadmm_status restrict_to_working_set(Solver *solver, Part *part, Problem *restricted,
                                            Arena *arena, Error *error) {
    const Problem *whole = &solver->problem;
    int64_t *columns = ARENA_NEW(arena, int64_t, whole->design.size);
    TRY(team_check_memory(whole->team, arena, error));
    int64_t count = working_set_list(&solver->working, whole, columns);
    if (2 * count > whole->design.matrix.columns) {
        memset(solver->working.member, true, (size_t)whole->design.size * sizeof(bool));
        return VADMM_OK;
    }
    part->position.z = ARENA_NEW(arena, double, count + 1);
    part->position.x = ARENA_NEW(arena, double, count + 1);
    part->position.y = ARENA_NEW(arena, double, count + 1);
    TRY(problem_restrict(whole, columns, count, arena, restricted, error));
    part->problem = restricted;
    part->coordinates = columns;
    exchange_position(solver, part, false);
    return VADMM_OK;
}

// A row that reaches its cut target was no outlier, but a far point that the model can follow. The
// next round then cuts further out, and this one does not count as a failure.
static void review_cut(Solver *solver, const Part *part, const double *uncut, double clip,
                       Round *round) {
    design_predict(&part->problem->design, part->position.z, solver->eta);
    bool reached = outliers_were_reached(part->problem, uncut, solver->eta, clip);
    solver->history.widenings = reached ? solver->history.widenings + 1 : 0;
    round->loose |= reached;
}

static vadmm_status improve(Solver *solver, Round *round, Arena *arena, Error *error) {
    History *history = &solver->history;
    bool in_part = working_sets_pay(&solver->problem);
    if (in_part)
        choose_working_set(solver, round);
    Problem restricted;
    Part part = {.problem = &solver->problem,
                 .position = {solver->z, solver->guess, solver->x, solver->y, history->continuing,
                              history->rho, history->iterations, solver->between_snapshots, NULL},
                 .goal = choose_goal(solver, round->loose)};
    round->loose = part.goal > solver->tolerance;
    if (in_part)
        TRY(restrict_to_working_set(solver, &part, &restricted, arena, error));
    Problem winsorised;
    double clip = ldexp(solver->certificate.winsorised.clip,
                        WIDENING_BITS * (int)min_count(history->widenings, 1000));
    if (isfinite(clip)) {
        TRY(outliers_cut_targets(part.problem, part.position.z, clip, arena, &winsorised, error));
        part.problem = &winsorised;
    }
    TRY(iterate_and_polish(solver, &part, round, error));
    if (isfinite(clip))
        review_cut(solver, &part, solver->problem.target, clip, round);
    if (part.coordinates) {
        // The other coefficients are zero, so the certificate need not read their columns twice.
        problem_round_intercept(part.problem, part.position.z);
        design_predict(&part.problem->design, part.position.z, solver->eta);
        round->predicted = true;
        exchange_position(solver, &part, true);
    }
    history->continuing = part.position.continuing;
    history->rho = part.position.rho;
    history->iterations = part.position.iterations;
    return VADMM_OK;
}

vadmm_status run_round(Solver *solver, Round *round, Error *error) {
    Arena arena = {0};
    *round = (Round){.ran = true};
    vadmm_status status = improve(solver, round, &arena, error);
    arena_free(&arena);
    return status;
}
