// Saves and restores a study in progress.
#include <math.h>

#include "study/run.h"

// Snapshots hold all records so far, so they are spaced to cost a fixed share of the time.
static const double LEAST_SECONDS_APART = 0.02;
static const double SPACING_PER_SECOND_SPENT = 20;

static void archive_shared(Run *run, Archive *archive) {
    Study *study = run->study;
    ARCHIVE_VALUE(archive, study->admm.iteration);
    ARCHIVE_VALUE(archive, study->bounds.totals);
    ARCHIVE_VALUE(archive, study->last_record);
    ARCHIVE_ARRAY(archive, study->admm.z, study->admm.problem.z_size);
}

// The residuals are kept because forming them again would round differently.
static void archive_local(Run *run, Archive *archive) {
    Admm *admm = &run->study->admm;
    Records *records = &run->study->records;
    ARCHIVE_VALUE(archive, admm->ledger);
    ARCHIVE_ARRAY(archive, admm->x, admm->problem.x_size);
    ARCHIVE_ARRAY(archive, admm->y, admm->problem.constraints);
    ARCHIVE_ARRAY(archive, admm->residual, admm->problem.constraints);
    ARCHIVE_ARRAY(archive, admm->weighted_residual, admm->problem.constraints);
    gauge_archive(&run->gauge, archive);
    if (records->values)
        ARCHIVE_ARRAY(archive, records->values, records->count * records_width(records));
}

static bool was_read_whole(const Archive *archive) {
    return !archive->failed && archive->position == archive->size;
}

vadmm_status run_resume(Run *run, Error *error) {
    Snapshot *snapshot = run->monitor.keeper.resume;
    Study *study = run->study;
    if (!snapshot)
        return VADMM_OK;
    if (snapshot->ranks != run->team->size)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the checkpoint was written with the rows split over the ranks in another way, "
                    "and a study depends on that; resume on as many ranks as wrote it, or name "
                    "another checkpoint");
    archive_start_loading(&snapshot->shared);
    archive_start_loading(&snapshot->local);
    archive_shared(run, &snapshot->shared);
    int64_t done = study->admm.iteration;
    bool fits = was_read_whole(&snapshot->shared) && done >= 0 && done <= run->settings->iterations;
    if (fits) {
        study->records.count = done;
        archive_local(run, &snapshot->local);
    }
    if (team_any(run->team, !fits || !was_read_whole(&snapshot->local)))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the checkpoint is of another study, or of more iterations than were asked "
                    "for; name another checkpoint");
    return VADMM_OK;
}

vadmm_status run_offer_snapshot(Run *run, bool stopping, Error *error) {
    const Keeper *keeper = &run->monitor.keeper;
    Snapshot *snapshot = &run->snapshot;
    if (!keeper->offer)
        return VADMM_OK;
    double start = MPI_Wtime();
    snapshot->ranks = run->team->size;
    archive_start_saving(&snapshot->shared);
    archive_start_saving(&snapshot->local);
    archive_shared(run, &snapshot->shared);
    archive_local(run, &snapshot->local);
    double end = MPI_Wtime();
    run->next_snapshot = end + fmax(LEAST_SECONDS_APART, SPACING_PER_SECOND_SPENT * (end - start));
    if (team_any(run->team, snapshot->shared.failed || snapshot->local.failed))
        return FAIL(error, VADMM_ERROR_MEMORY, "out of memory while taking a checkpoint");
    return keeper->offer(keeper->context, snapshot, stopping, error);
}
