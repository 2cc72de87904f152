#include "admm/totals.h"

#include "admm/workspace.h"
#include "base/vector.h"

static double squared_norm_through_a(const Admm *admm, const double *values) {
    double *image = admm->workspace->x_scratch;
    operator_apply_transpose(&admm->problem.a, values, image);
    return vector_dot(admm->problem.x_size, image, image);
}

static void fill_own_terms(const Admm *admm, double x_error, double *terms) {
    const AdmmWorkspace *work = admm->workspace;
    const double *offset = admm->problem.c;
    int64_t count = admm->problem.constraints;
    terms[TOTAL_X_ERROR] = x_error;
    terms[TOTAL_PRIMAL] = vector_dot(count, admm->residual, admm->residual);
    terms[TOTAL_DUAL] = squared_norm_through_a(admm, admm->weighted_z_move);
    terms[TOTAL_X_IMAGE] = vector_dot(count, work->x_image, work->x_image);
    terms[TOTAL_Z_IMAGE] = vector_dot(count, work->z_image, work->z_image);
    terms[TOTAL_OFFSET] = offset ? vector_dot(count, offset, offset) : 0;
    terms[TOTAL_MULTIPLIER] = squared_norm_through_a(admm, admm->y);
    terms[TOTAL_CONSTRAINTS] = (double)count;
    terms[TOTAL_X_SIZE] = (double)admm->problem.x_size;
}

void reduce_totals(Admm *admm, double x_error, double z_error) {
    double *totals = admm->workspace->totals;
    fill_own_terms(admm, x_error, totals);
    if (admm->observer.add)
        admm->observer.add(admm->observer.context, admm, admm->observed);
    team_sum(admm->team, totals, TOTAL_COUNT + admm->observer.count);

    Ledger *ledger = &admm->ledger;
    ledger->own_x += x_error;
    ledger->last_x = totals[TOTAL_X_ERROR];
    ledger->last_z = z_error;
    ledger->x += ledger->last_x;
    ledger->z += ledger->last_z;
    admm->residuals = (Residuals){
        .primal = sqrt(totals[TOTAL_PRIMAL]),
        .dual = sqrt(totals[TOTAL_DUAL]),
        .primal_scale =
            sqrt(fmax(fmax(totals[TOTAL_X_IMAGE], totals[TOTAL_Z_IMAGE]), totals[TOTAL_OFFSET])),
        .dual_scale = sqrt(totals[TOTAL_MULTIPLIER]),
        .constraints = totals[TOTAL_CONSTRAINTS],
        .x_size = totals[TOTAL_X_SIZE],
    };
}
