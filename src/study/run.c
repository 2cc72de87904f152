#include "study/run.h"

#include "base/random.h"
#include "base/vector.h"

static MeasuredStep wrap(const Term *term, const ErrorSource *source, int64_t size,
                         const StudySettings *settings, NoiseKey noise) {
    bool relative = settings->scheme.inner_rule == INNER_RELATIVE;
    return (MeasuredStep){.term = *term,
                          .source = *source,
                          .noise = noise,
                          .tolerance_factor = relative ? 1 : source->value,
                          .size = size};
}

static vadmm_status wrap_steps(StudyRun *run, const StudyProblem *problem, Arena *arena,
                               Error *error) {
    const StudySettings *settings = run->settings;
    const AdmmProblem *shape = &problem->shape;
    bool root = team_is_root(run->team);
    NoiseKey of_x = {settings->seed, NOISE_OF_X, team_count_before(run->team, shape->x_size)};
    NoiseKey of_z = {settings->seed, NOISE_OF_Z, 0};
    run->comparison.x.step = wrap(&problem->g, &settings->x_error, shape->x_size, settings, of_x);
    run->comparison.z.step =
        wrap(&problem->h, &settings->z_error, root ? shape->z_size : 0, settings, of_z);
    comparison_allocate(&run->comparison, shape->constraints, arena);
    TRY(records_allocate(run->team, settings->iterations, arena, &run->study->records, error));
    return team_check_memory(run->team, arena, error);
}

static vadmm_status create_iteration(StudyRun *run, const AdmmProblem *shape,
                                     const ExtraSums *extra, Arena *arena, Error *error) {
    Comparison *comparison = &run->comparison;
    Admm *admm = &run->study->admm;
    double weak_convexity[] = {
        comparison->x.step.size > 0 ? comparison->x.step.term.weak_convexity : 0,
        comparison->z.step.size > 0 ? comparison->z.step.term.weak_convexity : 0};
    team_max(run->team, weak_convexity, 2);
    AdmmProblem problem = *shape;
    problem.x_step = (Step){measured_step_solve, &comparison->x.step};
    problem.z_step = (Step){measured_step_solve, &comparison->z.step};
    AdmmScheme scheme = run->settings->scheme;
    scheme.inner_tolerance = scheme.inner_rule == INNER_RELATIVE ? run->settings->x_error.value : 1;
    TRY(assumptions_linearise(run->team, &problem, weak_convexity, &scheme, error));
    TRY(admm_create(run->team, &problem, &scheme, extra, arena, admm, error));
    Assumptions *assumptions = &run->study->bounds.assumptions;
    TRY(assumptions_check(admm, weak_convexity, assumptions, error));
    if (!assumptions->unique_steps)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "a step is not strongly convex: its metric must exceed the weak-convexity "
                    "constant %g of its function; raise rho, lambda-x or lambda-z",
                    fmax(weak_convexity[0], weak_convexity[1]));
    return VADMM_OK;
}

static void draw_start(uint64_t seed, int which, int64_t first, int64_t size, double *values) {
    uint64_t stream = (uint64_t)which * NOISE_STREAMS + NOISE_OF_START;
    for (int64_t i = 0; i < size; i++)
        values[i] = random_normal(seed, stream, (uint64_t)(first + i));
}

static void set_start(StudyRun *run, const Point *start) {
    Admm *admm = &run->study->admm;
    const double *given[] = {start->x, start->z, start->y};
    double *vectors[] = {admm->x, admm->z, admm->y};
    int64_t sizes[] = {admm->problem.x_size, admm->problem.z_size, admm->problem.constraints};
    int64_t firsts[] = {run->comparison.x.step.noise.first, 0,
                        team_count_before(run->team, sizes[2])};
    for (int i = 0; i < 3; i++) {
        if (run->settings->random_start)
            draw_start(run->settings->seed, i, firsts[i], sizes[i], vectors[i]);
        else if (given[i])
            vector_copy(sizes[i], given[i], vectors[i]);
    }
    if (run->settings->random_start)
        vector_scale(sizes[2], admm->scheme.rho, admm->y);
    admm_start(admm);
}

vadmm_status run_prepare(StudyRun *run, const StudyProblem *problem, const ExtraSums *extra,
                         Arena *arena, Error *error) {
    Study *study = run->study;
    Comparison *comparison = &run->comparison;
    TRY(wrap_steps(run, problem, arena, error));
    TRY(create_iteration(run, &problem->shape, extra, arena, error));
    set_start(run, &problem->start);
    comparison_set_reference(comparison, &study->admm.problem, &problem->reference);
    double sums[] = {0, 0, comparison->x.reference_value + comparison->z.reference_value};
    bool definite = comparison_start(comparison, &study->admm, arena, sums);
    TRY(team_check_memory(run->team, arena, error));
    if (team_any(run->team, !definite))
        return FAIL(error, VADMM_ERROR_USAGE, "the weight L must be positive definite");
    team_sum(run->team, sums, 3);
    if (!isfinite(sums[0] + sums[1] + sums[2]))
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "the objective at the reference, or its distance from the start, is not "
                    "finite; rescale the problem");
    study->bounds.primal_start = sums[0];
    study->bounds.dual_start = sums[1];
    study->reference_objective = sums[2];
    return VADMM_OK;
}

// Snapshots hold all records so far, so they are spaced to cost a fixed share of the time.
static const double LEAST_SECONDS_APART = 0.02;
static const double SPACING_PER_SECOND_SPENT = 20;

static void archive_shared(StudyRun *run, Archive *archive) {
    Study *study = run->study;
    ARCHIVE_VALUE(archive, study->admm.iteration);
    ARCHIVE_VALUE(archive, study->bounds.totals);
    ARCHIVE_VALUE(archive, study->last_record);
    ARCHIVE_ARRAY(archive, study->admm.z, study->admm.problem.z_size);
}

// The residuals are kept because forming them again would round differently.
static void archive_local(StudyRun *run, Archive *archive) {
    Admm *admm = &run->study->admm;
    Records *records = &run->study->records;
    ARCHIVE_VALUE(archive, admm->ledger);
    ARCHIVE_ARRAY(archive, admm->x, admm->problem.x_size);
    ARCHIVE_ARRAY(archive, admm->y, admm->problem.constraints);
    ARCHIVE_ARRAY(archive, admm->residual, admm->problem.constraints);
    ARCHIVE_ARRAY(archive, admm->weighted_residual, admm->problem.constraints);
    comparison_archive(&run->comparison, archive);
    if (records->values)
        ARCHIVE_ARRAY(archive, records->values, records->count * records_width(records));
}

static bool was_read_whole(const Archive *archive) {
    return !archive->failed && archive->position == archive->size;
}

vadmm_status run_resume(StudyRun *run, Error *error) {
    Snapshot *snapshot = run->callbacks.store.resume;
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

vadmm_status run_offer_snapshot(StudyRun *run, bool stopping, Error *error) {
    const SnapshotStore *store = &run->callbacks.store;
    Snapshot *snapshot = &run->snapshot;
    if (!store->offer)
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
    return store->offer(store->context, snapshot, stopping, error);
}
