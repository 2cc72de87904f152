// All that a solver holds between two rounds, which makes those the moments for snapshots.
// Functions are collective unless they say otherwise.
#ifndef VADMM_SOLVE_STATE_H
#define VADMM_SOLVE_STATE_H

#include "certificate/certificate.h"
#include "problem/row_span.h"
#include "solve/consensus.h"
#include "solve/polish/polish.h"
#include "solve/working_set.h"

// Of the present lambda.
typedef struct {
    Attempts attempts;
    int64_t polish_steps;
    int64_t widenings; // rounds in a row that ran into their own cut of the outliers
    double best_gap, rho;
    bool continuing;  // x and y are those of the last round, on the same columns
    bool check_first; // certify the starting point before any iteration
} History;

typedef struct Part Part;

typedef struct {
    // MCP and SCAD are solved as a sequence of the l1 penalties that touch them from above. Then
    // `problem` has that l1 penalty, with the factors `tangent`, and `stated` is the user's.
    Problem problem;
    Penalty stated;
    double *tangent;

    Control *control;
    double tolerance;
    double *z, *x, *y;
    double *guess;           // the dual point as ADMM or the polish left it
    double *dual, *gradient; // of the certificate
    double *eta;
    double *best_z, *best_guess; // of the round with history.best_gap
    bool has_gradient;
    Certificate certificate;
    ColumnMarks *marks; // of the certificate
    bool separated;     // the last solve found that there is no minimum; the marks say where
    bool lone_fit;      // the model is the only one that the caller gets
    WorkingSet working;
    History history;

    Consensus *kept; // on a path, one serves every lambda
    Arena kept_memory, running_memory;
    OrthantMemory orthants; // likewise
    RowSpan span;           // made when a round first needs it
    Arena span_memory;
    bool keeps_bound; // then the last round's engine is kept until the model is final
    Part *last_part;
    Arena round_memory;

    // Called before each round, and with `halted` after a solve that a stop has ended. May be NULL.
    vadmm_status (*save)(void *context, bool halted, Error *error);
    void *save_context;
    bool on_path; // no snapshot comes between its lambdas, so they share a metric and its factors
    bool keeps_columns; // they have been chosen already, so it needs no working set
} Solver;

vadmm_status solver_create(const Problem *problem, Control *control, Arena *arena, Solver *solver,
                           Error *error);

// Frees what is not in the arena. Accepts a zeroed solver.
void solver_destroy(Solver *solver);

// Moves to a model of the same problem.
void solver_start_from(Solver *solver, const Model *model);

// Moves to the best model without columns, found to `precision`.
vadmm_status solver_start_cold(Solver *solver, double precision, Error *error);

// After z has been moved: the next round has no certificate to tell it of outliers.
void solver_look_for_outliers(Solver *solver);

// Sets the dual point to the slopes of the rows at z.
void solver_refresh_guess(Solver *solver);

// Starts a new history from the present z.
void solver_set_lambda(Solver *solver, double lambda);

static inline bool solver_is_certified(const Solver *solver) {
    return certificate_meets(&solver->certificate, solver->tolerance, 0);
}

// Certified, or exact to rounding.
static inline bool solver_is_solved(const Solver *solver) {
    return certificate_meets(&solver->certificate, solver->tolerance, solver->certificate.floor);
}

static inline bool solver_is_exact_fit(const Solver *solver) {
    return solver_is_solved(solver) && !solver_is_certified(solver);
}

// Not collective, like the next.
bool solver_spans_rows(const Solver *solver);
WorkingSetPlan solver_working_set_plan(const Solver *solver);

// Not collective. The present point in the user's units.
vadmm_status solver_model(const Solver *solver, Outcome outcome, Arena *arena, Model *model,
                          Error *error);

// Saves or loads all that solver_solve continues from. An empty `local` is left alone.
void solver_archive(Solver *solver, Archive *shared, Archive *local);

#endif
