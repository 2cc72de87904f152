#include "solve/control.h"

Control control_start(Team *team, const FitSettings *settings, const FitCallbacks *callbacks) {
    return (Control){.team = team,
                     .settings = settings,
                     .callbacks = callbacks ? *callbacks : (FitCallbacks){0},
                     .start = MPI_Wtime(),
                     .start_wait = team->traffic.seconds,
                     .progress = {.lambda_count = 1},
                     .tally = {.metric = METRIC_CURVATURE},
                     .record = solve_record_start(team)};
}

void control_vote(Control *control, double votes[CONTROL_VOTES]) {
    const FitCallbacks *callbacks = &control->callbacks;
    votes[0] = MPI_Wtime() - control->start >= control->settings->time_limit;
    votes[1] = control->stop_requested ||
               (callbacks->interrupted && callbacks->interrupted(callbacks->context));
}

void control_count_votes(Control *control, const double totals[CONTROL_VOTES]) {
    if (control->halt == HALT_NONE)
        control->halt = totals[1] > 0 || team_has_failed(control->team) ? HALT_INTERRUPT
                        : totals[0] > 0                                 ? HALT_TIME_LIMIT
                                                                        : HALT_NONE;
}

bool control_wants_halt(void *context) {
    Control *control = context;
    double votes[CONTROL_VOTES];
    control_vote(control, votes);
    control->stop_requested = votes[1] > 0;
    bool wanted = votes[0] + votes[1] > 0 || control->halt != HALT_NONE;
    if (wanted && control->wanted_halt_at == 0)
        control->wanted_halt_at = MPI_Wtime();
    return wanted;
}

bool control_is_overdue(void *context) {
    const Control *control = context;
    return control_wants_halt(context) && MPI_Wtime() - control->wanted_halt_at > 0.5;
}

bool control_halts(Control *control) {
    double votes[CONTROL_VOTES];
    control_vote(control, votes);
    team_sum(control->team, votes, CONTROL_VOTES);
    control_count_votes(control, votes);
    return control->halt != HALT_NONE;
}

void control_report(Control *control) {
    control->progress.seconds = MPI_Wtime() - control->start;
    if (control->callbacks.progress)
        control->stop_requested |=
            control->callbacks.progress(control->callbacks.context, &control->progress);
}

static void summarise_bound(SolveRecord *record, Report *report) {
    RankBound total = {0};
    for (int rank = 0; rank < report->ranks; rank++) {
        total.start += report->per_rank[rank].bound.start;
        total.errors += report->per_rank[rank].bound.errors;
        total.z_spread += report->per_rank[rank].bound.z_spread;
    }
    report->per_rank[TEAM_ROOT].bound.errors += solve_record_bound(record, total);
    for (int rank = 0; record->bound.absence && rank < report->ranks; rank++)
        report->per_rank[rank].bound.errors = NAN;
}

vadmm_status control_summarise(Control *control, const Matrix *features, Arena *arena,
                               Report *report, Error *error) {
    static const char *const metrics[] = {[METRIC_CURVATURE] = "curvature",
                                          [METRIC_DIAGONAL] = "diagonal",
                                          [METRIC_SCALAR] = "scalar"};
    static const char *const polishes[] = {"none",        "cholesky",       "qr",       "newton",
                                           "dual-ascent", "interior-point", "newton-cg"};
    Team *team = control->team;
    double waited = team->traffic.seconds - control->start_wait;
    RankReport own = {
        control->own_x_error,   MPI_Wtime() - control->start - waited, waited,
        (double)features->rows, (double)matrix_entries(features),      control->record.own};
    report->per_rank = ARENA_NEW(arena, RankReport, team->size);
    TRY(team_check_memory(team, arena, error));
    report->per_rank[team->rank] = own;
    report->iteration_root_bytes = team_is_root(team) ? control->iteration_bytes : 0;
    report->rows = features->rows;
    // The reports of few ranks fit into the same collective.
    int64_t words = team->size * (int64_t)(sizeof own / sizeof(double));
    bool few = words + 2 <= TEAM_SHORT_SUM;
    TEAM_REDUCE(team, {TEAM_SUM_COUNTS, &report->iteration_root_bytes, 1},
                {TEAM_SUM_COUNTS, &report->rows, 1}, {TEAM_SUM, report->per_rank, few ? words : 0});
    if (!few)
        team_share_slots(team, report->per_rank, sizeof own);
    report->columns = features->columns;
    report->ranks = team->size;
    report->x_error = control->tally.x_error;
    report->z_error = control->tally.z_error;
    report->iterations = control->tally.iterations;
    report->iteration_collectives = control->tally.iteration_collectives;
    report->metric = metrics[control->tally.metric];
    report->polish = polishes[control->tally.polish];
    summarise_bound(&control->record, report);
    solve_record_count(&control->record, team, true);
    report->record = control->record;
    return VADMM_OK;
}
