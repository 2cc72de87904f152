#include "study/assumptions.h"

#include <float.h>
#include <lapacke.h>

#include "base/vector.h"

static const Spectrum NO_EIGENVALUES = {INFINITY, -INFINITY};

static Spectrum range_of(int64_t count, const double *values, double scale) {
    Spectrum range = NO_EIGENVALUES;
    for (int64_t i = 0; i < count; i++) {
        // A NaN must fail every assumption, and must survive a reduction.
        double value = isnan(scale * values[i]) ? -INFINITY : scale * values[i];
        range = (Spectrum){fmin(range.least, value), fmax(range.largest, value)};
    }
    return range;
}

static Spectrum own_spectrum(const Operator *op, int64_t size, Arena *arena) {
    const double one = 1;
    if (size == 0)
        return NO_EIGENVALUES;
    if (op->kind == OPERATOR_SCALAR)
        return range_of(1, &one, op->scale);
    if (op->kind == OPERATOR_DIAGONAL)
        return range_of(size, op->values, op->scale);
    double *copy = arena_copy(arena, op->values, size * size, sizeof *copy);
    double *eigenvalues = ARENA_NEW(arena, double, size);
    if (!copy || !eigenvalues)
        return NO_EIGENVALUES;
    if (LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', (int)size, copy, (int)size, eigenvalues) != 0)
        eigenvalues[0] = NAN;
    return range_of(size, eigenvalues, op->scale);
}

// A rank that has no block of the matrix passes a size of 0.
static vadmm_status spectrum_of(Team *team, const Operator *op, int64_t size, Spectrum *spectrum,
                                Error *error) {
    Arena arena = {0};
    Spectrum own = own_spectrum(op, size, &arena);
    vadmm_status status = team_check_memory(team, &arena, error);
    arena_free(&arena);
    double ends[] = {-own.least, own.largest};
    team_max(team, ends, 2);
    *spectrum = (Spectrum){-ends[0], ends[1]};
    return status;
}

void assumptions_apply_coupling(const Operator *map, const Operator *weight, const double *in,
                                double *scratch, double *out) {
    operator_apply(map, in, scratch);
    operator_apply(weight, scratch, scratch + map->rows);
    operator_apply_transpose(map, scratch + map->rows, out);
}

// Reads C'LC off its action on the unit vectors, or, if it is diagonal, on a vector of ones.
static void form_coupling(const Operator *map, const Operator *weight, const Operator *product,
                          double *probe, double *values) {
    int64_t size = product->rows;
    bool dense = product->kind == OPERATOR_DENSE;
    for (int64_t j = 0; j < (dense ? size : 1); j++) {
        vector_fill(size, dense ? 0 : 1, probe);
        probe[j] = 1;
        assumptions_apply_coupling(map, weight, probe, probe + size, values + j * size);
    }
}

// The blocks of A'LA lie side by side; those of B'LB are `summed`.
static vadmm_status coupling_spectrum(Team *team, const Operator *map, const Operator *weight,
                                      int64_t size, bool summed, Spectrum *spectrum, Error *error) {
    bool dense = map->kind == OPERATOR_DENSE || weight->kind == OPERATOR_DENSE;
    if (summed)
        dense = team_any(team, dense);
    Arena arena = {0};
    int64_t storage = dense ? size * size : size;
    double *values = ARENA_NEW(&arena, double, storage);
    double *probe = ARENA_NEW(&arena, double, size + 2 * map->rows + 1);
    vadmm_status status = team_check_memory(team, &arena, error);
    if (status == VADMM_OK) {
        Operator product =
            dense ? operator_dense(size, size, values) : operator_diagonal(size, values);
        if (map->rows > 0)
            form_coupling(map, weight, &product, probe, values);
        if (summed)
            team_sum_to_root(team, values, storage);
        int64_t own = summed && !team_is_root(team) ? 0 : size;
        status = spectrum_of(team, &product, own, spectrum, error);
    }
    arena_free(&arena);
    return status;
}

vadmm_status assumptions_coupling_spectra(Team *team, const AdmmProblem *problem,
                                          const Operator *weight, Spectrum *of_x, Spectrum *of_z,
                                          Error *error) {
    TRY(coupling_spectrum(team, &problem->a, weight, problem->x_size, false, of_x, error));
    return coupling_spectrum(team, &problem->b, weight, problem->z_size, true, of_z, error);
}

vadmm_status assumptions_linearise(Team *team, const AdmmProblem *problem,
                                   const double weak_convexity[2], AdmmScheme *scheme,
                                   Error *error) {
    if (!isnan(scheme->lambda_x) && !isnan(scheme->lambda_z))
        return VADMM_OK;
    Spectrum couplings[2];
    TRY(assumptions_coupling_spectra(team, problem, &scheme->weight, &couplings[0], &couplings[1],
                                     error));
    double *lambdas[] = {&scheme->lambda_x, &scheme->lambda_z};
    for (int side = 0; side < 2; side++)
        if (isnan(*lambdas[side]))
            *lambdas[side] = fmax(LINEARISATION_MARGIN * scheme->rho * couplings[side].largest,
                                  2 * weak_convexity[side]);
    return VADMM_OK;
}

// The spectrum of lambda I - rho C'LC.
static Spectrum linearised(double lambda, double rho, Spectrum coupling) {
    return (Spectrum){lambda - rho * coupling.largest, lambda - rho * coupling.least};
}

static vadmm_status find_spectra(const Admm *admm, Assumptions *found, Error *error) {
    Team *team = admm->team;
    const AdmmProblem *problem = &admm->problem;
    const AdmmScheme *scheme = &admm->scheme;
    int64_t z_size = team_is_root(team) ? problem->z_size : 0;
    TRY(spectrum_of(team, &scheme->weight, problem->constraints, &found->weight, error));
    TRY(spectrum_of(team, &admm->x_subproblem.metric, problem->x_size, &found->x.metric, error));
    TRY(spectrum_of(team, &admm->z_subproblem.metric, z_size, &found->z.metric, error));
    TRY(spectrum_of(team, &scheme->x_proximal, problem->x_size, &found->x.proximal, error));
    TRY(spectrum_of(team, &scheme->z_proximal, z_size, &found->z.proximal, error));
    if (!(scheme->lambda_x > 0 || scheme->lambda_z > 0))
        return VADMM_OK;
    Spectrum of_x;
    Spectrum of_z;
    TRY(assumptions_coupling_spectra(team, problem, &scheme->weight, &of_x, &of_z, error));
    if (scheme->lambda_x > 0)
        found->x.proximal = linearised(scheme->lambda_x, scheme->rho, of_x);
    if (scheme->lambda_z > 0)
        found->z.proximal = linearised(scheme->lambda_z, scheme->rho, of_z);
    return VADMM_OK;
}

static bool is_semidefinite(const StepAssumptions *step) {
    return step->proximal.least >= -16 * DBL_EPSILON * step->metric.largest;
}

static bool has_unique_solution(const StepAssumptions *step) {
    return step->weak_convexity == 0 || step->metric.least > step->weak_convexity;
}

vadmm_status assumptions_check(const Admm *admm, const double weak_convexity[2],
                               Assumptions *assumptions, Error *error) {
    Assumptions found = {.x.weak_convexity = weak_convexity[0],
                         .z.weak_convexity = weak_convexity[1]};
    TRY(find_spectra(admm, &found, error));
    bool weight_definite = found.weight.least > 0;
    found.convex = weak_convexity[0] == 0 && weak_convexity[1] == 0;
    found.definite = weight_definite && found.x.proximal.least > 0 && found.z.proximal.least > 0;
    found.semidefinite = weight_definite && is_semidefinite(&found.x) && is_semidefinite(&found.z);
    found.unique_steps = has_unique_solution(&found.x) && has_unique_solution(&found.z);
    found.unit_dual_step = admm->scheme.dual_step == 1 && admm->scheme.relaxation == 1;
    *assumptions = found;
    return VADMM_OK;
}
