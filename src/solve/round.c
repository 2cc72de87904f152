#include "solve/round.h"

#include "base/vector.h"
#include "solve/polish/polish.h"

// Each widening moves the cut of the outliers out a thousandfold.
enum { WIDENING_BITS = 10 };
// A round on a set that lacks columns shrinks the gap only by this.
static const double LOOSE_REDUCTION = 3e-3;

// A round's problem, and its point in that problem's coordinates.
struct Part {
    Problem problem;
    Position position;
    double goal;
    bool lasts; // its engine serves the next lambda too
    bool polished;
};

// The goal is relative to the round's objective, which has its outliers cut but not its weights.
static double choose_goal(const Solver *solver, bool loose) {
    const Certificate *last = &solver->certificate;
    double goal = plan_goal(solver->tolerance, &solver->history.attempts);
    double excess = last->winsorised.loss - last->winsorised.capped_loss;
    if (excess > 0)
        goal *= last->robust_objective / (last->robust_objective + excess);
    return loose
               ? fmax(goal, LOOSE_REDUCTION * last->robust_gap / (last->robust_objective + excess))
               : goal;
}

// True when the set is sure to lack columns. A warm start has no gap to go by.
static bool choose_working_set(Solver *solver) {
    WorkingSet *set = &solver->working;
    working_set_review(set, &solver->problem, solver->z, solver->gradient);
    if (set->violators == 0 && solver->history.attempts.iterations > 0)
        return false;
    WorkingSetPlan plan = solver_working_set_plan(solver);
    working_set_renew(set, &solver->problem, solver->z, &plan);
    solver->history.continuing = false;
    return (set->support == 0 || set->violators > plan.room) && plan.may_be_loose &&
           solver->certificate.objective > 0;
}

static void exchange(const Part *part, double *whole, double *own, bool to_whole) {
    for (int64_t k = 0; part->position.coordinates && k < part->problem.design.size; k++) {
        double *outer = &whole[part->position.coordinates[k]];
        *(to_whole ? outer : &own[k]) = to_whole ? own[k] : *outer;
    }
}

static void exchange_position(Solver *solver, const Part *part, bool to_solver) {
    exchange(part, solver->z, part->position.z, to_solver);
    if (!solver->history.continuing)
        return;
    exchange(part, solver->x, part->position.x, to_solver);
    exchange(part, solver->y, part->position.y, to_solver);
}

static vadmm_status allocate_position(Part *part, int64_t size, Arena *arena, Error *error) {
    part->position.z = ARENA_NEW(arena, double, size);
    part->position.x = ARENA_NEW(arena, double, size);
    part->position.y = ARENA_NEW(arena, double, size);
    return team_check_memory(part->problem.team, arena, error);
}

static vadmm_status restrict_to_working_set(Solver *solver, Part *part, Error *error) {
    const Problem *whole = &solver->problem;
    Arena *arena = &solver->round_memory;
    int64_t count = working_set_count(&solver->working, whole);
    if (count > solver_working_set_plan(solver).most) {
        memset(solver->working.member, true, (size_t)whole->design.size * sizeof(bool));
        return VADMM_OK;
    }
    int64_t *columns = ARENA_NEW(arena, int64_t, count + 1);
    TRY(allocate_position(part, count + 1, arena, error));
    working_set_list(&solver->working, whole, columns);
    TRY(problem_restrict(whole, columns, count, arena, &part->problem, error));
    part->position.coordinates = columns;
    exchange_position(solver, part, false);
    return VADMM_OK;
}

static vadmm_status restrict_to_row_span(Solver *solver, Part *part, Error *error) {
    RowSpan *span = &solver->span;
    if (!span->whole)
        TRY(row_span_create(&solver->problem, &solver->span_memory, span, error));
    if (control_halts(solver->control))
        return VADMM_OK; // the basis may be unfinished
    part->problem = span->problem;
    part->problem.penalty.lambda = solver->problem.penalty.lambda;
    part->position.span = span;
    solver->control->record.spanned = true;
    part->position.continuing = false;
    TRY(allocate_position(part, span->problem.design.size, &solver->round_memory, error));
    row_span_project(span, solver->z, part->position.z);
    return VADMM_OK;
}

static void drop_engine(Solver *solver) {
    arena_free(&solver->kept_memory);
    arena_free(&solver->running_memory);
    orthant_memory_free(&solver->orthants);
    solver->kept = NULL;
}

// On a path one engine serves every lambda, so it reads the solver's own problem. A failure calls
// for another plan.
static vadmm_status iterate(Solver *solver, Part *part, Round *round, Error *error) {
    History *history = &solver->history;
    bool whole = part->position.z == solver->z && part->problem.target == solver->problem.target;
    bool lasts = part->lasts =
        solver->problem.quadratic || (solver->on_path && whole && history->attempts.failures == 0);
    if (!lasts)
        drop_engine(solver);
    if (!solver->kept)
        TRY(consensus_create(lasts ? &solver->problem : &part->problem, solver->control,
                             history->attempts.failures, solver->keeps_bound, solver->guess,
                             &solver->kept_memory, &solver->running_memory, &solver->kept, error));
    round->end = consensus_run(solver->kept, part->goal, &part->position);
    history->attempts.iterations = part->position.iterations;
    history->continuing = part->position.continuing;
    history->rho = part->position.rho;
    if (!lasts && !solver->keeps_bound)
        drop_engine(solver);
    else if (!lasts)
        arena_free(&solver->running_memory);
    return VADMM_OK;
}

static vadmm_status polish(Solver *solver, Part *part, Round *round, Error *error) {
    const Problem *problem = &part->problem;
    History *history = &solver->history;
    Control *control = solver->control;
    ProblemShape shape = problem_shape(problem);
    PolishPlan plan = plan_polish(&shape, control->settings, &problem->penalty, &history->attempts,
                                  round->end, round->loose, solver->lone_fit && !solver->tangent);
    if (plan.needed ? control_halts(control) : control->halt != HALT_NONE)
        return VADMM_OK;
    double started = MPI_Wtime();
    if (plan.needed && problem->quadratic)
        solver_refresh_guess(solver);
    Polished point = {part->position.z, part->position.dual, history->polish_steps,
                      .pass = part->position.pass};
    point.pass.valid &= !plan.ascent && !plan.interior;
    if (plan.ascent)
        TRY(polish_by_ascent(problem, control, part->goal, &point, error));
    bool reached = false;
    if (plan.interior)
        TRY(polish_by_interior_point(problem, control, part->goal / 10, part->position.first_gap,
                                     &point, &reached, error));
    history->attempts.cut_short |= plan.interior && control->halt != HALT_NONE;
    if (plan.orthants)
        TRY(polish_in_orthants(problem, control, part->goal, &solver->orthants, &point, error));
    if (!part->lasts)
        orthant_memory_free(&solver->orthants);
    if (plan.newton && !reached && !polish_must_end(control, &point))
        TRY(polish_by_newton(problem, control, part->goal / (round->loose ? 1 : 100),
                             history->attempts.failures, &point, error));
    if (plan.least_squares && control->halt == HALT_NONE)
        TRY(polish_least_squares(problem, control, &point, error));
    part->position.pass.valid = point.pass.valid && !plan.least_squares;
    round->polished = plan.needed;
    round->settled = point.settled;
    round->by_orthants = plan.orthants;
    part->polished = plan.needed || plan.least_squares;
    history->polish_steps = point.steps;
    history->continuing &= !plan.needed;
    control->record.seconds[PHASE_POLISH] += MPI_Wtime() - started;
    return VADMM_OK;
}

// True if the predictions of the last pass still hold.
static bool round_intercept(const Part *part) {
    double *z = part->position.z;
    double intercept = z[part->problem.design.size - 1];
    problem_round_intercept(&part->problem, z);
    return part->position.pass.valid && z[part->problem.design.size - 1] == intercept;
}

// The other coefficients are zero, so the certificate need not read their columns twice. A row that
// has reached its cut target was no outlier, but a far point that the model can follow: the next
// round cuts further out, and this one is no setback.
static void finish(Solver *solver, const Part *part, double clip, Round *round) {
    if (part->position.span) {
        row_span_expand(&solver->span, part->position.z, solver->z);
        solver->history.continuing = false;
    }
    if (!part->position.coordinates && isinf(clip)) {
        round->predicted =
            part->position.pass.valid && !part->position.span && round_intercept(part);
        return;
    }
    if (!round_intercept(part))
        design_predict(&part->problem.design, part->position.z, solver->eta);
    round->predicted = !part->position.span;
    round->restricted = isinf(clip) ? &part->problem : NULL;
    round->coordinates = part->position.coordinates;
    exchange_position(solver, part, true);
    bool reached = isfinite(clip) &&
                   outliers_were_reached(&part->problem, solver->problem.target, solver->eta, clip);
    solver->history.widenings = reached ? solver->history.widenings + 1 : 0;
    round->loose |= reached;
}

static vadmm_status improve(Solver *solver, Part *part, Round *round, Error *error) {
    History *history = &solver->history;
    bool restricts = solver_working_set_plan(solver).used;
    bool incomplete = restricts && choose_working_set(solver);
    *part =
        (Part){.problem = solver->problem,
               .position = {solver->z, solver->guess, solver->x, solver->y, history->continuing,
                            history->rho, history->attempts.iterations,
                            .remembers = solver->on_path, .pass = {solver->eta, solver->gradient}},
               .goal = choose_goal(solver, incomplete)};
    *round = (Round){.ran = true, .loose = part->goal > solver->tolerance};
    if (restricts)
        TRY(restrict_to_working_set(solver, part, error));
    else if (solver_spans_rows(solver))
        TRY(restrict_to_row_span(solver, part, error));
    double clip = ldexp(solver->certificate.winsorised.clip,
                        WIDENING_BITS * (int)clamp((double)history->widenings, 0, 1000));
    if (isfinite(clip))
        TRY(outliers_cut_targets(&part->problem, part->position.z, clip, &solver->round_memory,
                                 error));
    TRY(iterate(solver, part, round, error));
    TRY(polish(solver, part, round, error));
    finish(solver, part, clip, round);
    return VADMM_OK;
}

vadmm_status round_run(Solver *solver, Round *round, Error *error) {
    if (solver->keeps_bound)
        drop_engine(solver);
    arena_recycle(&solver->round_memory);
    solver->last_part = ARENA_NEW(&solver->round_memory, Part, 1);
    TRY(team_check_memory(solver->problem.team, &solver->round_memory, error));
    return improve(solver, solver->last_part, round, error);
}

void round_record_bound(Solver *solver, bool moved) {
    const Part *part = solver->last_part;
    if (!part || !solver->keeps_bound)
        return;
    exchange(part, solver->z, part->position.z, false);
    int64_t left_out = 0;
    for (int64_t j = 0; j < solver->problem.design.matrix.columns; j++)
        left_out += part->position.coordinates && solver->z[j] != 0;
    for (int64_t k = 0; k < part->problem.design.matrix.columns; k++)
        left_out -= part->position.coordinates && part->position.z[k] != 0;
    if (left_out > 0)
        solver->control->record.bound.absence =
            "the model is that of an earlier round, on other columns";
    else
        consensus_record_bound(solver->kept, &part->position, part->polished || moved);
}
