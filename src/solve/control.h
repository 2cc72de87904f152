// Controls a job from outside the mathematics: its limits, its progress reports and its tallies.
#ifndef VADMM_SOLVE_CONTROL_H
#define VADMM_SOLVE_CONTROL_H

#include "solve/results.h"

typedef enum { HALT_NONE, HALT_TIME_LIMIT, HALT_INTERRUPT } Halt;
typedef enum {
    POLISH_NONE,
    POLISH_CHOLESKY,
    POLISH_QR,
    POLISH_NEWTON,
    POLISH_ASCENT,
    POLISH_INTERIOR,
    POLISH_ORTHANT
} PolishKind;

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
    FitCallbacks callbacks;
    double start, start_wait; // the clock, and the team's seconds in collectives, at the start
    Progress progress;        // the last report; the path fills in its place
    bool stop_requested;      // on this rank, and not yet told to the others
    double wanted_halt_at;    // the clock when this rank first wanted one; 0 before
    Halt halt;                // agreed by all ranks, and final
    Tally tally;
    SolveRecord record;
    double own_x_error;
    int64_t iteration_bytes; // this rank's, in the last iteration
} Control;

enum { CONTROL_VOTES = 2 };

Control control_start(Team *team, const FitSettings *settings, const FitCallbacks *callbacks);

// A halt is decided from sums of votes, so that they can ride on another reduction.
void control_vote(Control *control, double votes[CONTROL_VOTES]);
void control_count_votes(Control *control, const double totals[CONTROL_VOTES]);

// Whether this rank would vote for a halt. It is a StopTest's `requested`, for a Control.
bool control_wants_halt(void *context);

// The same, but only once half a second has passed since.
bool control_is_overdue(void *context);

// Collective: a vote on its own. True when the job must stop.
bool control_halts(Control *control);

// Sends control->progress to the progress callback. Its answer is this rank's next vote.
void control_report(Control *control);

// Collective.
vadmm_status control_summarise(Control *control, const Matrix *features, Arena *arena,
                               Report *report, Error *error);

#endif
