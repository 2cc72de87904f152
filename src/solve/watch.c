#include "solve/watch.h"

Watch watch_start(Team *team, const FitSettings *settings, const Monitor *monitor) {
    return (Watch){.team = team,
                   .settings = settings,
                   .monitor = monitor ? *monitor : (Monitor){0},
                   .start = MPI_Wtime(),
                   .start_wait = team->traffic.seconds,
                   .progress = {.lambda_count = 1},
                   .tally = {.metric = METRIC_CURVATURE},
                   .record = solve_record_start(team)};
}

void watch_vote(Watch *watch, double votes[WATCH_VOTES]) {
    const Monitor *monitor = &watch->monitor;
    votes[0] = MPI_Wtime() - watch->start >= watch->settings->time_limit;
    votes[1] =
        watch->stop_requested || (monitor->interrupted && monitor->interrupted(monitor->context));
}

void watch_count_votes(Watch *watch, const double totals[WATCH_VOTES]) {
    if (watch->halt == HALT_NONE)
        watch->halt = totals[1] > 0 ? HALT_INTERRUPT : totals[0] > 0 ? HALT_TIME_LIMIT : HALT_NONE;
}

bool watch_wants_halt(void *context) {
    Watch *watch = context;
    double votes[WATCH_VOTES];
    watch_vote(watch, votes);
    watch->stop_requested = votes[1] > 0;
    bool wanted = votes[0] + votes[1] > 0 || watch->halt != HALT_NONE;
    if (wanted && watch->wanted_halt_at == 0)
        watch->wanted_halt_at = MPI_Wtime();
    return wanted;
}

bool watch_is_overdue(void *context) {
    const Watch *watch = context;
    return watch_wants_halt(context) && MPI_Wtime() - watch->wanted_halt_at > 0.5;
}

bool watch_halts(Watch *watch) {
    double votes[WATCH_VOTES];
    watch_vote(watch, votes);
    team_sum(watch->team, votes, WATCH_VOTES);
    watch_count_votes(watch, votes);
    return watch->halt != HALT_NONE;
}

void watch_report(Watch *watch) {
    watch->progress.seconds = MPI_Wtime() - watch->start;
    if (watch->monitor.progress)
        watch->stop_requested |= watch->monitor.progress(watch->monitor.context, &watch->progress);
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

vadmm_status watch_summarise(Watch *watch, const Matrix *features, Arena *arena, Report *report,
                             Error *error) {
    static const char *const metrics[] = {[METRIC_CURVATURE] = "curvature",
                                          [METRIC_DIAGONAL] = "diagonal",
                                          [METRIC_SCALAR] = "scalar"};
    static const char *const polishes[] = {"none", "cholesky", "qr", "newton"};
    Team *team = watch->team;
    double waited = team->traffic.seconds - watch->start_wait;
    RankReport own = {
        watch->own_x_error,     MPI_Wtime() - watch->start - waited, waited,
        (double)features->rows, (double)matrix_entries(features),    watch->record.own};
    report->per_rank = ARENA_NEW(arena, RankReport, team->size);
    TRY(team_check_memory(team, arena, error));
    report->per_rank[team->rank] = own;
    team_sum(team, &report->per_rank->x_error, team->size * (int64_t)(sizeof own / sizeof(double)));
    report->rows = (int64_t)team_total(team, own.rows);
    report->columns = features->columns;
    report->ranks = team->size;
    report->x_error = watch->tally.x_error;
    report->z_error = watch->tally.z_error;
    report->iterations = watch->tally.iterations;
    report->iteration_collectives = watch->tally.iteration_collectives;
    report->iteration_root_bytes = watch->iteration_bytes;
    team_broadcast(team, &report->iteration_root_bytes, sizeof(int64_t), TEAM_ROOT);
    report->metric = metrics[watch->tally.metric];
    report->polish = polishes[watch->tally.polish];
    summarise_bound(&watch->record, report);
    solve_record_count(&watch->record, team, true);
    report->record = watch->record;
    return VADMM_OK;
}
