// Watches a job from outside the mathematics: its limits, its progress reports and its tallies.
#ifndef VADMM_SOLVE_WATCH_H
#define VADMM_SOLVE_WATCH_H

#include "solve/results.h"

typedef enum { HALT_NONE, HALT_TIME_LIMIT, HALT_INTERRUPT } Halt;
typedef enum { POLISH_NONE, POLISH_CHOLESKY, POLISH_QR, POLISH_NEWTON } PolishKind;

// What a job has done so far; the same on every rank.
typedef struct {
    double x_error, z_error;
    int64_t iterations;
    int64_t iteration_collectives;
    MetricChoice metric;
    PolishKind polish;
} Tally;

typedef struct {
    Team *team;
    const FitSettings *settings;
    Monitor monitor;
    double start, start_wait; // the clock, and the team's seconds in collectives, at the start
    Progress progress;        // the last report; the path fills in its place
    bool stop_requested;      // on this rank, and not yet told to the others
    double wanted_halt_at;    // the clock when this rank first wanted one; 0 before
    Halt halt;                // agreed by all ranks, and final
    Tally tally;
    SolveRecord record;
    double own_x_error;
    int64_t iteration_bytes; // this rank's, in the last iteration
} Watch;

enum { WATCH_VOTES = 2 };

Watch watch_start(Team *team, const FitSettings *settings, const Monitor *monitor);

// A halt is decided from sums of votes, so that they can ride on another reduction.
void watch_vote(Watch *watch, double votes[WATCH_VOTES]);
void watch_count_votes(Watch *watch, const double totals[WATCH_VOTES]);

// Whether this rank would vote for a halt. It is a StopTest's `requested`, for a Watch.
bool watch_wants_halt(void *context);

// The same, but only once half a second has passed since.
bool watch_is_overdue(void *context);

// Collective: a vote on its own. True when the job must stop.
bool watch_halts(Watch *watch);

// Sends watch->progress to the monitor. Its answer is this rank's next vote.
void watch_report(Watch *watch);

// Collective.
vadmm_status watch_summarise(Watch *watch, const Matrix *features, Arena *arena, Report *report,
                             Error *error);

#endif
