// Sets up a study: wraps the steps, builds the iteration, and measures its start.
#include "base/random.h"
#include "base/vector.h"
#include "study/run.h"

static MeasuredStep wrap(const Term *term, const ErrorSource *source, int64_t size,
                         const StudySettings *settings, NoiseKey noise) {
    bool relative = settings->scheme.inner_rule == INNER_RELATIVE;
    return (MeasuredStep){.term = *term,
                          .source = *source,
                          .noise = noise,
                          .tolerance_factor = relative ? 1 : source->value,
                          .size = size};
}

static vadmm_status wrap_steps(Run *run, const StudyProblem *problem, Arena *arena, Error *error) {
    const StudySettings *settings = run->settings;
    const AdmmProblem *shape = &problem->shape;
    Records *records = &run->study->records;
    bool root = team_is_root(run->team);
    NoiseKey of_x = {settings->seed, NOISE_OF_X, team_count_before(run->team, shape->x_size)};
    NoiseKey of_z = {settings->seed, NOISE_OF_Z, 0};
    run->gauge.x.step = wrap(&problem->g, &settings->x_error, shape->x_size, settings, of_x);
    run->gauge.z.step =
        wrap(&problem->h, &settings->z_error, root ? shape->z_size : 0, settings, of_z);
    gauge_allocate(&run->gauge, shape->constraints, arena);
    records->ranks = run->team->size;
    if (root)
        records->values = arena_take(arena, settings->iterations,
                                     (size_t)records_width(records) * sizeof(double));
    if (team_any(run->team, root && !records->values))
        return FAIL(error, VADMM_ERROR_MEMORY,
                    "out of memory for the records of %lld iterations; ask for fewer",
                    (long long)settings->iterations);
    return team_check_memory(run->team, arena, error);
}

static vadmm_status create_iteration(Run *run, const AdmmProblem *shape, const Observer *observer,
                                     Arena *arena, Error *error) {
    Gauge *gauge = &run->gauge;
    Admm *admm = &run->study->admm;
    double weak_convexity[] = {gauge->x.step.size > 0 ? gauge->x.step.term.weak_convexity : 0,
                               gauge->z.step.size > 0 ? gauge->z.step.term.weak_convexity : 0};
    team_max(run->team, weak_convexity, 2);
    AdmmProblem problem = *shape;
    problem.x_step = (Step){measured_step_solve, &gauge->x.step};
    problem.z_step = (Step){measured_step_solve, &gauge->z.step};
    AdmmScheme scheme = run->settings->scheme;
    scheme.inner_tolerance = scheme.inner_rule == INNER_RELATIVE ? run->settings->x_error.value : 1;
    TRY(choose_linearisation(run->team, &problem, weak_convexity, &scheme, error));
    TRY(admm_create(run->team, &problem, &scheme, observer, arena, admm, error));
    Assumptions *assumptions = &run->study->bounds.assumptions;
    TRY(check_assumptions(admm, weak_convexity, assumptions, error));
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

static void set_start(Run *run, const Point *start) {
    Admm *admm = &run->study->admm;
    const double *given[] = {start->x, start->z, start->y};
    double *vectors[] = {admm->x, admm->z, admm->y};
    int64_t sizes[] = {admm->problem.x_size, admm->problem.z_size, admm->problem.constraints};
    int64_t firsts[] = {run->gauge.x.step.noise.first, 0, team_count_before(run->team, sizes[2])};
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

vadmm_status run_prepare(Run *run, const StudyProblem *problem, const Observer *observer,
                         Arena *arena, Error *error) {
    Study *study = run->study;
    Gauge *gauge = &run->gauge;
    TRY(wrap_steps(run, problem, arena, error));
    TRY(create_iteration(run, &problem->shape, observer, arena, error));
    set_start(run, &problem->start);
    gauge_set_reference(gauge, &study->admm.problem, &problem->reference);
    double sums[] = {0, 0, gauge->x.reference_value + gauge->z.reference_value};
    bool definite = gauge_start(gauge, &study->admm, arena, sums);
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
