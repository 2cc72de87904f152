// From a guess of the dual point to a proved gap: repair it, measure it, and if the gap is worth
// it, account for what rounding has left of its infeasibility.
#include "certificate/certificate.h"

#include "base/vector.h"
#include "certificate/dual_repair.h"
#include "certificate/gap.h"
#include "certificate/proof.h"

enum { MOST_SIGN_ROUNDS = 6 };

// By rising cost.
typedef enum { ATTEMPT_PLAIN, ATTEMPT_PRECISE, ATTEMPT_REPAIRED, ATTEMPT_BY_QR, ATTEMPTS } Attempt;

// A penalty that cannot be told from the rounding of a correlation needs the treatment of none. For
// a quadratic one, that is when such a correlation would cost a thousandth of the tolerance. The
// penalty's whole value then counts as gap, so it must be as small.
static bool is_weak(const Proof *proof, int64_t j, double allowance) {
    double slight = proof->evidence->tolerance * (proof->loss + proof->penalty) / 1000;
    double size = fabs(proof->evidence->z[j]);
    double slope = size * 4 * allowance > 30 * slight ? 30 * slight / size : 4 * allowance;
    return penalty_is_below(&proof->problem->penalty, j, slope,
                            fmin(square(allowance) / slight, 30 * slight / square(size)));
}

// Chooses the correlations that must vanish, and makes them wanted. One whose coefficient is held
// by its sign or a bound need not, while it safely pushes outward. Returns how many are off.
static int64_t choose_vanishing(const Proof *proof, bool *any_new) {
    const Penalty *penalty = &proof->problem->penalty;
    double allowance = dual_repair_allowance(proof->dual_square);
    int64_t misses = 0;
    *any_new = false;
    for (int64_t j = 0; j < penalty->size; j++) {
        double gradient = proof->gradient[j];
        double z = proof->evidence->z[j];
        double margin = 1e3 * allowance + proof->gradient_error[j];
        bool held = penalty->lower
                        ? penalty_is_held(penalty, j, z, gradient, margin)
                        : z == 0 && penalty_is_nonnegative(penalty, j) && gradient > margin;
        proof->vanishes[j] = is_weak(proof, j, allowance) && !held;
        if (!proof->vanishes[j])
            continue;
        bool off = !(fabs(gradient) <= allowance);
        misses += off;
        *any_new |= off && proof->wanted[j] != 0;
        proof->wanted[j] = 0;
    }
    return misses;
}

static Certificate describe(const Proof *proof) {
    Winsorised cut =
        outliers_winsorise(proof->problem, proof->position, proof->loss, proof->penalty);
    return (Certificate){
        .loss = proof->loss,
        .objective = proof->loss + proof->penalty,
        .winsorised = cut,
        .robust_objective = cut.capped_loss + proof->penalty,
        .floor = proof->evidence->may_be_exact || proof->loss == 0 ? proof_floor(proof) : 0};
}

static bool suffices(const Proof *proof, const Certificate *certificate) {
    return certificate_meets(certificate, proof->evidence->tolerance, certificate->floor);
}

// A repair leaves rows that the free columns separate with duals of about its own accuracy. No
// correction could cancel those, but zero needs none.
static void drop_negligible_duals(const Proof *proof, Attempt attempt) {
    const Problem *problem = proof->problem;
    double least =
        dual_repair_allowance(proof->dual_square) * (attempt == ATTEMPT_BY_QR ? 1e4 : 10);
    for (int64_t i = 0; i < problem_rows(problem); i++)
        if (problem->weight[i] * fabs(proof->dual[i]) <= least &&
            problem_falling_side(problem, i) != 0)
            proof->dual[i] = 0;
}

static void measure_precisely(Proof *proof, Certificate *certificate) {
    bool any_new = false;
    proof->precise = true;
    proof_pass(proof);
    choose_vanishing(proof, &any_new);
    *certificate = describe(proof);
}

// The proof holds for a corrected dual point, but a user recomputes the gap from the one that is
// written. Large coefficients turn what is left of its correlations into a visible difference.
static bool misses_visibly(const Proof *proof) {
    double difference = 0;
    for (int64_t j = 0; j < proof->problem->design.size; j++)
        difference += proof->vanishes[j] ? fabs(proof->gradient[j] * proof->evidence->z[j]) : 0;
    return difference > 1e-12 * (proof->loss + proof->penalty) && proof->loss > 0;
}

static vadmm_status prepare(Proof *proof, Attempt attempt, Certificate *certificate, Error *error) {
    if (attempt >= ATTEMPT_REPAIRED) {
        drop_negligible_duals(proof, attempt);
        TRY(dual_repair_precisely(proof, attempt == ATTEMPT_BY_QR, error));
    }
    if (attempt >= ATTEMPT_REPAIRED || (attempt == ATTEMPT_PRECISE && !proof->precise))
        measure_precisely(proof, certificate);
    if (attempt == ATTEMPT_PRECISE && misses_visibly(proof)) {
        TRY(dual_repair_precisely(proof, false, error));
        measure_precisely(proof, certificate);
    }
    return VADMM_OK;
}

// The best of the attempts so far.
typedef struct {
    Certificate certificate;
    double scale; // of the proof's dual point, while that is still the best; then NaN
    double *dual;
    ColumnMarks *marks;
    double *room; // scratch, where the rows have rooms of their own
} Best;

static void scale_dual(const Proof *proof, double scale, double *scaled) {
    for (int64_t i = 0; i < problem_rows(proof->problem); i++)
        scaled[i] = scale == 0 ? 0 : scale * proof->dual[i];
}

// Most proofs take one attempt, and never touch the memory of a copy.
static vadmm_status try_proof(Proof *proof, Attempt attempt, Certificate *certificate, Best *best,
                              Error *error) {
    const Problem *problem = proof->problem;
    if (!isnan(best->scale))
        scale_dual(proof, best->scale, best->dual);
    best->scale = NAN;
    TRY(prepare(proof, attempt, certificate, error));
    if (best->room)
        free_columns_find_rooms(problem, proof->position, proof->dual, proof->dual_square,
                                best->room);
    Infeasibility left = {.vanishes = proof->vanishes,
                          .dual = proof->dual,
                          .dual_square = proof->dual_square,
                          .correlation = proof->gradient,
                          .error = proof->gradient_error,
                          .precise = proof->precise ? proof->precise_sums : NULL,
                          .room = best->room,
                          .harmless = proof->evidence->tolerance / 32};
    Correction correction;
    TRY(free_columns_bound(problem, &left, &correction, proof->marks, error));
    double scale = proof_gaps(proof, &correction, certificate);
    if (best->certificate.proved && certificate->robust_gap > best->certificate.robust_gap)
        return VADMM_OK;
    best->certificate = *certificate;
    best->certificate.dual_error = scale == 0 ? 0 : correction.size;
    memcpy(best->marks, proof->marks, (size_t)problem->design.size * sizeof *best->marks);
    best->scale = scale;
    return VADMM_OK;
}

// `certificate` arrives with the estimate, which no proof can be expected to beat.
static vadmm_status prove(Proof *proof, Certificate *certificate, Arena *arena, Error *error) {
    const Problem *problem = proof->problem;
    Best best = {.scale = NAN,
                 .dual = ARENA_UNSET(arena, double, problem_rows(problem)),
                 .marks = ARENA_NEW(arena, ColumnMarks, problem->design.size)};
    if (free_columns_need_rooms(problem))
        best.room = ARENA_UNSET(arena, double, problem_rows(problem));
    TRY(team_check_memory(problem->team, arena, error));
    double tolerance = proof->evidence->tolerance;
    double floor = certificate_meets(certificate, tolerance, 0) ? 0 : certificate->floor;
    double as_estimated = suffices(proof, certificate) ? 0 : 1.1 * certificate->robust_gap;
    bool precise = proof->precise || proof->evidence->precise;
    for (Attempt attempt = precise ? ATTEMPT_PRECISE : ATTEMPT_PLAIN; attempt < ATTEMPTS;
         attempt++) {
        TRY(try_proof(proof, attempt, certificate, &best, error));
        if (certificate_meets(&best.certificate, tolerance, floor) ||
            best.certificate.robust_gap <= as_estimated ||
            (best.marks[problem->design.size - 1] & MARK_TOO_MANY) ||
            team_any(problem->team, stop_is_requested(problem->stop)))
            break;
    }
    *certificate = best.certificate;
    if (isnan(best.scale))
        vector_copy(problem_rows(problem), best.dual, proof->dual);
    else
        scale_dual(proof, best.scale, proof->dual);
    memcpy(proof->marks, best.marks, (size_t)problem->design.size * sizeof *best.marks);
    return VADMM_OK;
}

static vadmm_status conclude(Proof *proof, bool feasible, Certificate *certificate, Error *error) {
    const Problem *problem = proof->problem;
    memset(proof->marks, 0, (size_t)problem->design.size * sizeof *proof->marks);
    *certificate = describe(proof);
    double scale = feasible ? proof_gaps(proof, NULL, certificate) : 0;
    if (scale == 0) {
        vector_fill(problem_rows(problem), 0, proof->dual);
        proof_trivial_gaps(proof, certificate);
    } else if (proof->evidence->must_prove || suffices(proof, certificate)) {
        Arena arena = {0};
        vadmm_status status = prove(proof, certificate, &arena, error);
        arena_free(&arena);
        TRY(status);
    }
    return VADMM_OK;
}

// A coordinate that is held at zero, or weakly penalised, needs repair only once it is seen to
// miss.
vadmm_status proof_run(Proof *proof, bool may_shrink, Certificate *certificate, Error *error) {
    int64_t misses = 0;
    bool any_new = true;
    for (int round = 0; any_new && round < MOST_SIGN_ROUNDS; round++) {
        TRY(dual_repair(proof, may_shrink, error));
        if (proof->exacting)
            TRY(dual_repair_precisely(proof, true, error));
        proof_pass(proof);
        misses = choose_vanishing(proof, &any_new);
    }
    return conclude(proof, misses == 0, certificate, error);
}

void proof_want_free_coordinates(const Proof *proof) {
    const Penalty *penalty = &proof->problem->penalty;
    for (int64_t j = 0; j < penalty->size; j++) {
        double z = proof->evidence->z[j];
        bool held = z == penalty_lower(penalty, j) || z == penalty_upper(penalty, j);
        proof->wanted[j] = penalty_is_free(penalty, j) && !held ? 0 : NAN;
    }
}

vadmm_status proof_open(const Problem *problem, const Evidence *evidence, Arena *arena,
                        Proof *proof, Error *error) {
    int64_t size = problem->design.size;
    *proof = (Proof){.problem = problem, .evidence = evidence};
    double **vectors[] = {&proof->wanted, &proof->gradient_error, &proof->scratch,
                          &proof->second_scratch};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, size);
    proof->position = ARENA_UNSET(arena, double, problem_rows(problem));
    proof->vanishes = ARENA_NEW(arena, bool, size);
    proof->precise_sums = ARENA_NEW(arena, DoubleDouble, size);
    TRY(team_check_memory(problem->team, arena, error));
    proof_want_free_coordinates(proof);
    return VADMM_OK;
}

vadmm_status certificate_prove(const Problem *problem, const Evidence *evidence,
                               Certificate *certificate, Error *error) {
    Arena arena = {0};
    Proof proof;
    vadmm_status status = proof_open(problem, evidence, &arena, &proof, error);
    if (status == VADMM_OK) {
        proof.dual = evidence->dual;
        proof.gradient = evidence->gradient;
        proof.marks = evidence->marks;
        vector_copy(problem_rows(problem), evidence->guess, proof.dual);
        status = proof_run(&proof, true, certificate, error);
    }
    arena_free(&arena);
    return status;
}
