#include "study/study.h"

#include "base/vector.h"
#include "study/run.h"

const char *const STUDY_END_NAMES[] = {"complete", "diverged", "interrupted"};

// Iterates this many times farther from the optimum than at first are about to overflow.
static const double RUNAWAY = 1e30;

// What joins the reduction that ends an iteration. Each rank's own eps_x follows it.
typedef struct {
    Measures measures;
    double failed_steps, stop_requests, snapshot_due;
} Sums;

enum { SUMS_LENGTH = sizeof(Sums) / sizeof(double) };

StudySettings study_default_settings(void) {
    return (StudySettings){.iterations = 1000, .gamma = 3, .known = {NAN, NAN, NAN}, .seed = 1};
}

static void add_measures(void *context, Admm *admm, double *values) {
    StudyRun *run = context;
    Sums sums = {.measures = comparison_measure(&run->comparison, admm),
                 .failed_steps = run->comparison.x.step.failed + run->comparison.z.step.failed,
                 .stop_requests = run->stop_requested,
                 .snapshot_due = run->callbacks.store.offer && team_is_root(run->team) &&
                                 MPI_Wtime() >= run->next_snapshot};
    memcpy(values, &sums, sizeof sums);
    vector_fill(run->team->size, 0, values + SUMS_LENGTH);
    values[SUMS_LENGTH + run->team->rank] = sums.measures.x.eps;
}

void study_keep_record(Study *study, const Admm *admm, const Measures *measures,
                       const double *rank_errors) {
    double *record = study->last_record;
    bounds_advance(&study->bounds, measures, record);
    record[COLUMN_PRIMAL_RESIDUAL] = admm->residuals.primal;
    record[COLUMN_DUAL_RESIDUAL] = admm->residuals.dual;
    if (study->records.values) {
        double *row = records_row(&study->records, study->records.count);
        vector_copy(COLUMN_COUNT, record, row);
        vector_copy(study->records.ranks, rank_errors, row + COLUMN_COUNT);
        if (study->records.has_ledger)
            row[records_ledger_column(&study->records)] = admm->ledger.last_x;
    }
    study->records.count++;
}

// Leaves study->end alone while the run is to go on.
static vadmm_status advance(StudyRun *run, Error *error) {
    Study *study = run->study;
    Sums sums;
    admm_iterate(&study->admm);
    memcpy(&sums, study->admm.extra_totals, sizeof sums);
    if (sums.failed_steps > 0)
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "a subproblem of iteration %lld could not be solved; try a larger rho",
                    (long long)study->admm.iteration);
    if (!vector_is_finite(SUMS_LENGTH, study->admm.extra_totals)) {
        study->end = STUDY_DIVERGED;
        return VADMM_OK;
    }
    study_keep_record(study, &study->admm, &sums.measures, study->admm.extra_totals + SUMS_LENGTH);
    if (run->callbacks.progress &&
        run->callbacks.progress(run->callbacks.context, study->last_record))
        run->stop_requested = true;
    if (study->bounds.totals.radius > RUNAWAY * study->bounds.totals.first_radius) {
        study->end = STUDY_DIVERGED;
        return VADMM_OK;
    }
    bool stopping = sums.stop_requests > 0 && study->records.count < run->settings->iterations;
    if (stopping)
        study->end = STUDY_INTERRUPTED;
    return stopping || sums.snapshot_due > 0 ? run_offer_snapshot(run, stopping, error) : VADMM_OK;
}

vadmm_status study_conclude(Team *team, Study *study, Error *error) {
    if (team_is_root(team))
        study->verdict = verdict_of(&study->records);
    team_broadcast(team, &study->verdict, sizeof study->verdict, TEAM_ROOT);
    return team_agree(team, error);
}

static vadmm_status drive(StudyRun *run, const StudyProblem *problem, Arena *arena, Error *error) {
    Study *study = run->study;
    ExtraSums extra = {add_measures, run, SUMS_LENGTH + run->team->size};
    TRY(run_prepare(run, problem, &extra, arena, error));
    TRY(run_resume(run, error));
    while (study->end == STUDY_COMPLETE && study->records.count < run->settings->iterations)
        TRY(advance(run, error));
    return study_conclude(run->team, study, error);
}

vadmm_status study_run(Team *team, const StudyProblem *problem, const StudySettings *settings,
                       const StudyCallbacks *callbacks, Arena *arena, Study *study, Error *error) {
    *study = (Study){.bounds = {.gamma = settings->gamma, .known = settings->known}};
    StudyRun run = {.team = team, .settings = settings, .study = study};
    if (callbacks)
        run.callbacks = *callbacks;
    vadmm_status status = drive(&run, problem, arena, error);
    archive_free(&run.snapshot.shared);
    archive_free(&run.snapshot.local);
    study->admm.extra = (ExtraSums){0};
    study->admm.problem.x_step = study->admm.problem.z_step = (Step){0};
    return status;
}
