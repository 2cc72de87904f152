// Certificates for a penalty so weak that scaling the dual point into its domain costs too much.
// The correlations are moved to the penalty's subgradient instead.
#include "base/vector.h"
#include "certificate/certificate.h"
#include "certificate/dual_repair.h"
#include "certificate/proof.h"

enum { SUBGRADIENT_REPEATS = 8, MOST_NUDGES = 8 };

typedef struct {
    Proof proof;
    const Evidence *evidence;
    Certificate *best;
    double *target, *metric;
} Search;

// The prox at z - g / m yields a subgradient of the penalty at a point near z. A metric m of some
// times |g| / |z| lets neither term drown the other, and repeating brings the point to z itself.
static void aim_at_subgradient(const Search *search, const double *gradient) {
    const Proof *proof = &search->proof;
    const Penalty *penalty = &proof->problem->penalty;
    double *target = search->target;
    double *metric = search->metric;
    double *nearest = proof->scratch;
    vector_copy(penalty->size, gradient, target);
    for (int repeat = 0; repeat < SUBGRADIENT_REPEATS; repeat++) {
        for (int64_t j = 0; j < penalty->size; j++) {
            double size = fabs(proof->evidence->z[j]) + 1e-8 * proof->problem->target_spread;
            metric[j] = clamp(16 * fabs(target[j]) / size, 1e-200, 1e200);
            target[j] = proof->evidence->z[j] - target[j] / metric[j];
        }
        penalty_prox(penalty, target, metric, nearest, NULL);
        for (int64_t j = 0; j < penalty->size; j++)
            target[j] = metric[j] * (nearest[j] - target[j]);
    }
    // Rounding must not carry the correlations out of the penalty's domain, so aim a little inside.
    double size = 0;
    for (int64_t j = 0; j < penalty->size; j++)
        size += fabs(proof->evidence->z[j]);
    double affordable = proof->evidence->tolerance * search->best->robust_objective / (8 * size);
    double margin = fmin(2 * dual_repair_allowance(proof->dual_square), affordable);
    for (int64_t j = 0; j < penalty->size; j++)
        target[j] = soft_threshold(target[j], margin);
}

static vadmm_status try_conditions(Search *search, Error *error) {
    int64_t rows = problem_rows(search->proof.problem);
    Certificate certificate;
    vector_copy(rows, search->evidence->guess, search->proof.dual);
    TRY(proof_run(&search->proof, false, &certificate, error));
    if (certificate.robust_gap < search->best->robust_gap) {
        *search->best = certificate;
        vector_copy(rows, search->proof.dual, search->evidence->dual);
        memcpy(search->evidence->marks, search->proof.marks,
               (size_t)search->proof.problem->design.size * sizeof(ColumnMarks));
    }
    return VADMM_OK;
}

// Whether the accuracy of a plain repair could cost the tolerance.
static bool has_weak_penalty(const Search *search) {
    const Penalty *penalty = &search->proof.problem->penalty;
    double tolerance = search->evidence->tolerance;
    double allowance = dual_repair_allowance(search->proof.dual_square);
    double curvature = 100 * square(allowance) / (tolerance * search->best->robust_objective);
    for (int64_t j = 0; j < penalty->size; j++)
        if (!penalty_is_free(penalty, j) &&
            penalty_is_below(penalty, j, allowance / tolerance, curvature))
            return true;
    return false;
}

static vadmm_status try_whole_support(Search *search, Error *error) {
    const Proof *proof = &search->proof;
    const Penalty *penalty = &proof->problem->penalty;
    const double *gradient = search->evidence->gradient;
    double own_square = 0;
    for (int64_t i = 0; i < problem_rows(proof->problem); i++)
        own_square += proof->problem->weight[i] * square(search->evidence->guess[i]);
    search->proof.dual_square = team_total(proof->problem->team, own_square);
    search->proof.precise = search->proof.exacting = has_weak_penalty(search);
    if (search->evidence->spares_squares && !search->proof.precise)
        return VADMM_OK;
    aim_at_subgradient(search, gradient);
    double conditions = 0;
    for (int64_t j = 0; j < penalty->size; j++) {
        bool moved = fabs(search->target[j] - gradient[j]) >
                     1e-13 * fabs(gradient[j]) + 3 * dual_repair_allowance(proof->dual_square);
        if (!penalty_is_free(penalty, j) && (proof->evidence->z[j] != 0 || moved))
            proof->wanted[j] = search->target[j];
        conditions += !isnan(proof->wanted[j]);
    }
    // Far more conditions than rows cannot be met, and trying is slow.
    return conditions > 2 * proof->problem->total_rows + 200 ? VADMM_OK
                                                             : try_conditions(search, error);
}

// The coordinate whose correlation is furthest past its target in the penalty's units, if that
// is negligible in the solver's; else -1.
static int64_t find_weak_violator(const Search *search, const double *gradient) {
    const Penalty *penalty = &search->proof.problem->penalty;
    int64_t worst = -1;
    double furthest = 0;
    for (int64_t j = 0; j < penalty->size; j++) {
        double magnitude = penalty_is_nonnegative(penalty, j) ? -gradient[j] : fabs(gradient[j]);
        double excess = (magnitude - fabs(search->target[j])) / penalty->unit[j];
        if (!penalty_is_free(penalty, j) && excess > furthest) {
            furthest = excess;
            worst = j;
        }
    }
    bool negligible =
        worst >= 0 && square(furthest * penalty->unit[worst]) < 1e-12 * search->proof.dual_square;
    return negligible ? worst : -1;
}

// Nearly parallel columns cannot be moved apart, but they can be moved together: one condition at a
// time, on whichever is worst.
static vadmm_status try_nudges(Search *search, Error *error) {
    const double *gradient = search->evidence->gradient;
    for (int nudge = 0;
         nudge < MOST_NUDGES &&
         !certificate_meets(search->best, search->evidence->tolerance, search->best->floor);
         nudge++) {
        aim_at_subgradient(search, gradient);
        int64_t j = find_weak_violator(search, gradient);
        if (j < 0 ||
            team_any(search->proof.problem->team, stop_is_requested(search->proof.problem->stop)))
            break;
        proof_want_free_coordinates(&search->proof);
        search->proof.wanted[j] = search->target[j];
        TRY(try_conditions(search, error));
        gradient = search->proof.gradient;
    }
    return VADMM_OK;
}

vadmm_status certificate_on_support(const Problem *problem, const Evidence *evidence,
                                    Certificate *certificate, Error *error) {
    Arena arena = {0};
    int64_t size = problem->design.size;
    Search search = {.evidence = evidence, .best = certificate};
    search.target = ARENA_NEW(&arena, double, size);
    search.metric = ARENA_NEW(&arena, double, size);
    double *gradient = ARENA_NEW(&arena, double, size);
    double *dual = ARENA_NEW(&arena, double, problem_rows(problem));
    ColumnMarks *marks = ARENA_NEW(&arena, ColumnMarks, size);
    vadmm_status status = proof_open(problem, evidence, &arena, &search.proof, error);
    search.proof.gradient = gradient;
    search.proof.dual = dual;
    search.proof.marks = marks;
    if (status == VADMM_OK)
        status = try_whole_support(&search, error);
    if (status == VADMM_OK)
        status = try_nudges(&search, error);
    arena_free(&arena);
    return status;
}
