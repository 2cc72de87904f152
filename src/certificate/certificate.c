#include "certificate/certificate.h"

#include <float.h>

#include "base/vector.h"
#include "certificate/dual_repair.h"
#include "certificate/proof.h"

enum { MOST_SIGN_ROUNDS = 6 };

double penalty_gap(const Penalty *penalty, const double *z, const double *gradient,
                   double allowance, double *scratch, double *scale) {
    double alignment = 0;
    double forgiven = 0;
    for (int64_t j = 0; j < penalty->size; j++) {
        scratch[j] = soft_threshold(-gradient[j], allowance);
        if (z[j] != 0 && !penalty_is_free(penalty, j)) {
            alignment += gradient[j] * z[j];
            forgiven += fabs((gradient[j] + scratch[j]) * z[j]);
        }
    }
    *scale = penalty_dual_scale(penalty, scratch);
    vector_scale(penalty->size, *scale, scratch);
    return fabs(penalty_value(penalty, z) + penalty_conjugate(penalty, scratch) +
                *scale * alignment) +
           forgiven;
}

double free_violation(const Penalty *penalty, int64_t j, double z, double gradient) {
    if (!penalty_is_free(penalty, j))
        return 0;
    return z == 0 && gradient > 0 && penalty_is_nonnegative(penalty, j) ? 0 : fabs(gradient);
}

static void keep_predictions(void *context, int64_t first, int64_t count, const double *eta,
                             double *multiplier) {
    const Proof *proof = context;
    vector_copy(count, proof->known_eta ? proof->known_eta + first : eta, proof->eta + first);
    for (int64_t i = 0; i < count; i++)
        multiplier[i] = proof->problem->weight[first + i] * proof->dual[first + i];
}

static void pass_precisely(const Proof *proof) {
    const Problem *problem = proof->problem;
    design_predict_precisely(&problem->design, proof->z, NULL, proof->eta);
    design_correlate_precisely(&problem->design, problem->weight, proof->dual, proof->precise_sums);
    team_sum_extended(problem->team, proof->precise_sums, problem->design.size);
    for (int64_t j = 0; j < problem->design.size; j++)
        proof->gradient[j] = (double)proof->precise_sums[j];
}

// In blocks, so that rounding does not grow with the number of rows.
static void sum_rows(Proof *proof) {
    const Problem *problem = proof->problem;
    long double sums[2] = {0};
    for (int64_t first = 0; first < problem_rows(problem); first += DESIGN_BLOCK_LIMIT) {
        double slope[DESIGN_BLOCK_LIMIT];
        LossRows rows = {min_count(DESIGN_BLOCK_LIMIT, problem_rows(problem) - first),
                         proof->eta + first, problem->target + first, problem->weight + first};
        sums[0] += problem->loss.type->evaluate(&problem->loss, &rows, slope, NULL);
        for (int64_t i = 0; i < rows.count; i++)
            slope[i] = rows.weight[i] * proof->dual[first + i];
        sums[1] += vector_dot(rows.count, slope, proof->dual + first);
    }
    team_sum_extended(problem->team, sums, 2);
    proof->loss = (double)sums[0];
    proof->dual_square = (double)sums[1];
}

// A bound on the mean slope of the loss, which turns an error in eta into one in the objective.
static double typical_slope(const Proof *proof) {
    const Problem *problem = proof->problem;
    double range = problem_slope_range(problem);
    return problem_has_kinks(problem) ? range : fmin(range, sqrt(2 * proof->loss));
}

// How much rounding in the predictions can move the objective.
static double evaluation_error(const Proof *proof) {
    const Problem *problem = proof->problem;
    double size = vector_norm(problem->design.size, proof->z);
    double of_products = (proof->precise ? (double)LDBL_EPSILON : DBL_EPSILON) * size;
    double of_result = size == 0 ? 0 : DBL_EPSILON * problem->target_spread;
    return (of_products + of_result) * typical_slope(proof);
}

static void pass(Proof *proof) {
    const Problem *problem = proof->problem;
    if (!proof->precise) {
        design_sweep(&problem->design, proof->known_eta ? NULL : proof->z, keep_predictions, proof,
                     proof->gradient);
        team_sum(problem->team, proof->gradient, problem->design.size);
        sum_rows(proof);
        double objective = proof->loss + penalty_value(&problem->penalty, proof->z);
        proof->precise = evaluation_error(proof) > 1e-11 * objective;
    }
    if (proof->precise) {
        pass_precisely(proof);
        sum_rows(proof);
    }
}

// Makes each free coordinate that misses its condition a wanted one. Returns how many miss, and
// says whether any of them is new.
static int64_t count_misses(const Proof *proof, bool *any_new) {
    const Penalty *penalty = &proof->problem->penalty;
    double allowance = correlation_allowance(proof->dual_square);
    int64_t misses = 0;
    *any_new = false;
    for (int64_t j = 0; j < penalty->size; j++) {
        if (!(free_violation(penalty, j, 0, proof->gradient[j]) <= allowance)) {
            misses++;
            *any_new |= isnan(proof->wanted[j]);
            proof->wanted[j] = 0;
        }
    }
    return misses;
}

// The coefficients are doubles, so each prediction is off by some ulps of the terms that make it.
// A fit that is exact up to this has no relative gap. Terms count only up to a multiple of the
// target's spread, so that a diverging model cannot raise its own floor.
static double rounding_floor(const Proof *proof, double objective) {
    const Problem *problem = proof->problem;
    double terms = 0;
    for (int64_t j = 0; j < problem->design.size; j++)
        terms += fabs(proof->z[j]);
    double centred =
        8 * DBL_EPSILON * (problem->target_spread + fmin(terms, 1e3 * problem->target_spread));
    double raw =
        centred + 4 * DBL_EPSILON *
                      (fabs(problem->target_shift) + fabs(problem_intercept(problem, proof->z)));
    bool linear = problem_has_kinks(problem) || problem->loss.type->classifies;
    double exact_fit = linear ? raw * problem_slope_range(problem) : square(raw);
    return objective <= exact_fit ? objective : centred * typical_slope(proof);
}

static double gap_with_allowance(const Proof *proof, double allowance, double *scale) {
    const Problem *problem = proof->problem;
    double gap =
        penalty_gap(&problem->penalty, proof->z, proof->gradient, allowance, proof->scratch, scale);
    LossRows rows = problem_loss_rows(problem, proof->eta);
    return gap + team_total(problem->team,
                            problem->loss.type->slack(&problem->loss, &rows, proof->dual, *scale));
}

// True when the allowance changes the penalty's term or the dual's scale noticeably.
static bool has_weak_penalty(const Proof *proof, double allowance) {
    const Penalty *penalty = &proof->problem->penalty;
    double scales[2] = {0};
    double strict = penalty_gap(penalty, proof->z, proof->gradient, 0, proof->scratch, &scales[0]);
    double lenient =
        penalty_gap(penalty, proof->z, proof->gradient, allowance, proof->scratch, &scales[1]);
    return !(strict <= 2 * lenient && 1 - scales[0] <= 2 * (1 - scales[1]));
}

// A penalty weaker than the rounding of the correlations needs the same allowance as no penalty.
// As little of it is used as makes a difference, which on most data is none.
static double least_gap(const Proof *proof, double objective, double *scale) {
    double allowance = correlation_allowance(proof->dual_square);
    double gap = gap_with_allowance(proof, 0, scale);
    if (!has_weak_penalty(proof, allowance))
        return gap;
    for (int shift = 9; shift >= 0 && !(gap <= 1e-9 * objective); shift -= 3) {
        double other_scale = 0;
        double other = gap_with_allowance(proof, ldexp(allowance, -shift), &other_scale);
        if (other < gap / 4) {
            gap = other;
            *scale = other_scale;
        }
    }
    return gap;
}

// The zero dual point is always feasible, and its bound is zero.
static Certificate conclude(const Proof *proof, bool feasible) {
    const Problem *problem = proof->problem;
    const Penalty *penalty = &problem->penalty;
    double objective = proof->loss + penalty_value(penalty, proof->z);
    double scale = 0;
    double gap = least_gap(proof, objective, &scale);
    double free_alignment = 0;
    for (int64_t j = 0; j < penalty->size; j++)
        if (proof->z[j] != 0 && penalty_is_free(penalty, j))
            free_alignment += proof->gradient[j] * proof->z[j];
    gap += fabs(free_alignment) + evaluation_error(proof) + 4 * DBL_EPSILON * objective;
    if (feasible && gap < objective) {
        vector_scale(problem_rows(problem), scale, proof->dual);
    } else {
        vector_fill(problem_rows(problem), 0, proof->dual);
        gap = objective;
    }
    return (Certificate){proof->loss, objective, gap, rounding_floor(proof, objective)};
}

// A free coordinate held at zero by its sign constraint needs repair only once it is seen to miss.
vadmm_status proof_run(Proof *proof, bool may_shrink, Certificate *certificate, Error *error) {
    int64_t misses = 0;
    bool any_new = true;
    for (int round = 0; any_new && round < MOST_SIGN_ROUNDS; round++) {
        TRY(repair_dual(proof->problem, proof->wanted, may_shrink, proof->dual, error));
        pass(proof);
        misses = count_misses(proof, &any_new);
    }
    *certificate = conclude(proof, misses == 0);
    return VADMM_OK;
}

void proof_want_free_coordinates(const Proof *proof) {
    const Penalty *penalty = &proof->problem->penalty;
    for (int64_t j = 0; j < penalty->size; j++) {
        bool held = proof->z[j] == 0 && penalty_is_nonnegative(penalty, j);
        proof->wanted[j] = penalty_is_free(penalty, j) && !held ? 0 : NAN;
    }
}

vadmm_status proof_open(const Problem *problem, const Evidence *evidence, Arena *arena,
                        Proof *proof, Error *error) {
    const Penalty *penalty = &problem->penalty;
    *proof = (Proof){.problem = problem, .z = evidence->z, .known_eta = evidence->eta};
    proof->eta = ARENA_NEW(arena, double, problem_rows(problem));
    proof->wanted = ARENA_NEW(arena, double, penalty->size);
    proof->scratch = ARENA_NEW(arena, double, penalty->size);
    proof->precise_sums = ARENA_NEW(arena, long double, penalty->size);
    TRY(team_check_memory(problem->team, arena, error));
    proof_want_free_coordinates(proof);
    return VADMM_OK;
}

vadmm_status certify(const Problem *problem, const Evidence *evidence, Certificate *certificate,
                     Error *error) {
    Arena arena = {0};
    Proof proof;
    vadmm_status status = proof_open(problem, evidence, &arena, &proof, error);
    if (status == VADMM_OK) {
        proof.dual = evidence->dual;
        proof.gradient = evidence->gradient;
        vector_copy(problem_rows(problem), evidence->guess, proof.dual);
        status = proof_run(&proof, true, certificate, error);
    }
    arena_free(&arena);
    return status;
}
