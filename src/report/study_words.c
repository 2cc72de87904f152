// A study in plain words, for the terminal and for a report.
#include <math.h>

#include "io/text_buffer.h"
#include "report/study_files.h"

void study_claim_outcome(const ClaimResult *result, int64_t iterations, Archive *buffer) {
    if (result->failures == 0)
        buffer_text(buffer, "held");
    else
        buffer_print(buffer, "failed in %lld of %lld, first at iteration %lld",
                     (long long)result->failures, (long long)iterations,
                     (long long)result->first_failure);
}

double study_claim_ratio(const ClaimResult *result) {
    return result->left > 0 && result->bound > 0 ? result->bound / result->left : NAN;
}

void study_describe_assumptions(const Assumptions *assumptions, Archive *buffer) {
    if (assumptions->convex)
        buffer_text(buffer, "P.1 and P.2 hold: the problem is convex.\n");
    else
        buffer_print(buffer,
                     "P.1 holds and P.2 does not: the penalty is weakly convex, with constant "
                     "%.3g.\nThe reference is then only a stationary point, and the corollaries "
                     "do not apply.\n",
                     assumptions->z.weak_convexity);
    buffer_print(buffer, "P.3 %s: the least eigenvalues of L, Mx and Mz are %.3g, %.3g and %.3g.\n",
                 assumptions->definite ? "holds" : "fails", assumptions->weight.least,
                 assumptions->x.proximal.least, assumptions->z.proximal.least);
    if (!assumptions->semidefinite)
        buffer_text(buffer,
                    "So no bound is guaranteed; lower rho, or raise lambda-x and lambda-z.\n");
    else if (!assumptions->definite)
        buffer_text(buffer, "Mx and Mz are semidefinite, which is enough for the sound bounds.\n");
    if (!assumptions->unit_dual_step)
        buffer_text(buffer, "The dual step is not 1, so no bound is guaranteed.\n");
}

void study_describe_errors(const Verdict *verdict, Archive *buffer) {
    if (verdict->eps_x + verdict->eps_z == 0) {
        buffer_text(buffer, "The steps were exact: there is no noise floor, and every bound falls "
                            "as 1/K.\n");
        return;
    }
    buffer_print(buffer, "The errors eps sum to %.4g in the x-steps and %.4g in the z-steps.\n",
                 verdict->eps_x, verdict->eps_z);
    if (!isnan(verdict->ledger_x))
        buffer_print(buffer, "The fit's ledger bounds those of the x-steps by %.4g.\n",
                     verdict->ledger_x);
    if (verdict->worst_rank_eps > 0)
        buffer_print(buffer, "Rank %lld contributed most x-error: %.4g, or %.0f%% of it.\n",
                     (long long)verdict->worst_rank, verdict->worst_rank_eps,
                     100 * verdict->worst_rank_eps / verdict->eps_x);
    if (verdict->eps_z > verdict->worst_rank_eps)
        buffer_text(buffer, "The z-step, on rank 0, contributed more error than any x-step.\n");
    // A fit's errors shrink with its moves, so they have no steady level.
    if (!isnan(verdict->ledger_x))
        return;
    buffer_print(buffer,
                 "Noise floor: if the errors go on like this, the measured bound levels off near "
                 "%.3g.\nThe error averaged %.3g in the second half of the run%s.\n",
                 verdict->noise_floor, verdict->late_error,
                 verdict->late_error > verdict->noise_floor ? ", still above that floor" : "");
    bool steady = fmax(verdict->early_eps, verdict->late_eps) <=
                  1.5 * fmin(verdict->early_eps, verdict->late_eps);
    buffer_print(buffer,
                 "M.4 %s: the mean eps was %.3g in the first half and %.3g in the second.\n",
                 steady ? "looks right" : "looks wrong", verdict->early_eps, verdict->late_eps);
    buffer_text(buffer, verdict->looks_biased
                            ? "The errors look biased, so the probabilistic bound does not apply.\n"
                            : "No bias was detected in the errors.\n");
}

static const char *origin(double known) {
    return isnan(known) ? "estimated from this run" : "given";
}

void study_describe_probabilities(const Study *study, Archive *buffer) {
    const Bounds *bounds = &study->bounds;
    ErrorLimits limits = bounds_limits(bounds);
    buffer_print(buffer,
                 "At gamma = %.4g the sound probabilistic bound has probability %.3f, provided "
                 "that\n  the mean eps is at most %.3g (%s),\n  each eps is at most %.3g (%s; "
                 "M.3 %s), and\n  the radius is at most %.3g (%s).\n",
                 bounds->gamma, bounds_tail_probability(EVENTS_SOUND, bounds->gamma), limits.mean,
                 origin(bounds->known.mean), limits.most, origin(bounds->known.most),
                 bounds->totals.most_eps <= limits.most ? "holds" : "fails", limits.radius,
                 origin(bounds->known.radius));
    buffer_print(buffer,
                 "Theorem 3 states probability %.3f, and the paper observes %.3f.\nThe empirical p "
                 "is %.3f for the last iterate and %.3f for the average.\n",
                 bounds_tail_probability(EVENTS_PUBLISHED, bounds->gamma),
                 bounds_tail_probability(EVENTS_OBSERVED, bounds->gamma),
                 study->last_record[COLUMN_P_LAST], study->last_record[COLUMN_P_AVERAGE]);
}
