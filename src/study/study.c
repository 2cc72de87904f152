// The loop of a study.
#include "base/vector.h"
#include "study/run.h"

const char *const STUDY_END_NAMES[] = {"complete", "diverged", "interrupted"};

// Iterates this many times farther from the optimum than at first are about to overflow.
static const double RUNAWAY = 1e30;

StudySettings study_default_settings(void) {
    return (StudySettings){.iterations = 1000, .gamma = 3, .known = {NAN, NAN, NAN}, .seed = 1};
}

static void add_measures(void *context, const Admm *admm, double *values) {
    Run *run = context;
    Rider rider = {.measures = gauge_measure(&run->gauge, admm),
                   .failed_steps = run->gauge.x.step.failed + run->gauge.z.step.failed,
                   .stop_requests = run->stop_requested,
                   .snapshot_due = run->monitor.keeper.offer && team_is_root(run->team) &&
                                   MPI_Wtime() >= run->next_snapshot};
    memcpy(values, &rider, sizeof rider);
    vector_fill(run->team->size, 0, values + RIDER_LENGTH);
    values[RIDER_LENGTH + run->team->rank] = rider.measures.x.eps;
}

static void keep_record(Study *study, const Measures *measures) {
    const Admm *admm = &study->admm;
    double *record = study->last_record;
    bounds_advance(&study->bounds, measures, record);
    record[COLUMN_PRIMAL_RESIDUAL] = admm->residuals.primal;
    record[COLUMN_DUAL_RESIDUAL] = admm->residuals.dual;
    if (study->records.values) {
        double *row = records_row(&study->records, study->records.count);
        vector_copy(COLUMN_COUNT, record, row);
        vector_copy(study->records.ranks, admm->observed + RIDER_LENGTH, row + COLUMN_COUNT);
    }
    study->records.count++;
}

// Leaves study->end alone while the run is to go on.
static vadmm_status advance(Run *run, Error *error) {
    Study *study = run->study;
    Rider rider;
    admm_iterate(&study->admm);
    memcpy(&rider, study->admm.observed, sizeof rider);
    if (rider.failed_steps > 0)
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "a subproblem of iteration %lld could not be solved; try a larger rho",
                    (long long)study->admm.iteration);
    if (!vector_is_finite(RIDER_LENGTH, study->admm.observed)) {
        study->end = STUDY_DIVERGED;
        return VADMM_OK;
    }
    keep_record(study, &rider.measures);
    if (run->monitor.progress && run->monitor.progress(run->monitor.context, study->last_record))
        run->stop_requested = true;
    if (study->bounds.totals.radius > RUNAWAY * study->bounds.totals.first_radius) {
        study->end = STUDY_DIVERGED;
        return VADMM_OK;
    }
    bool stopping = rider.stop_requests > 0 && study->records.count < run->settings->iterations;
    if (stopping)
        study->end = STUDY_INTERRUPTED;
    return stopping || rider.snapshot_due > 0 ? run_offer_snapshot(run, stopping, error) : VADMM_OK;
}

static vadmm_status drive(Run *run, const StudyProblem *problem, Arena *arena, Error *error) {
    Study *study = run->study;
    Observer observer = {add_measures, run, RIDER_LENGTH + run->team->size};
    TRY(run_prepare(run, problem, &observer, arena, error));
    TRY(run_resume(run, error));
    while (study->end == STUDY_COMPLETE && study->records.count < run->settings->iterations)
        TRY(advance(run, error));
    if (team_is_root(run->team))
        study->verdict = verdict_of(&study->records);
    team_broadcast(run->team, &study->verdict, sizeof study->verdict, TEAM_ROOT);
    return team_agree(run->team, error);
}

vadmm_status study_run(Team *team, const StudyProblem *problem, const StudySettings *settings,
                       const StudyMonitor *monitor, Arena *arena, Study *study, Error *error) {
    *study = (Study){.bounds = {.gamma = settings->gamma, .known = settings->known}};
    Run run = {.team = team, .settings = settings, .study = study};
    if (monitor)
        run.monitor = *monitor;
    vadmm_status status = drive(&run, problem, arena, error);
    archive_free(&run.snapshot.shared);
    archive_free(&run.snapshot.local);
    study->admm.observer = (Observer){0};
    study->admm.problem.x_step = study->admm.problem.z_step = (Step){0};
    return status;
}
