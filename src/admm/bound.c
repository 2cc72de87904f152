#include "admm/bound.h"

#include "base/vector.h"

void admm_bound_allocate(AdmmBound *bound, int64_t size, Arena *arena) {
    double **vectors[] = {&bound->x.moment,      &bound->z.moment, &bound->origin,
                          &bound->of_multiplier, &bound->of_point, &bound->image};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, size);
}

// The moment of a step without errors, as a prox is, stays zero and its memory untouched.
static void forget_errors(ErrorMoments *step, int64_t size) {
    if (step->weight != 0)
        vector_fill(size, 0, step->moment);
    *step = (ErrorMoments){.moment = step->moment};
}

void admm_bound_reset(AdmmBound *bound, const Admm *admm) {
    int64_t size = admm->problem.constraints;
    bound->iterations = 0;
    bound->constant = 0;
    forget_errors(&bound->x, size);
    forget_errors(&bound->z, size);
    vector_fill(size, 0, bound->of_multiplier);
    vector_fill(size, 0, bound->of_point);
    vector_copy(size, admm->z, bound->origin);
}

// The moments follow a move of their origin, where L move = factor * image.
static void follow_move(AdmmBound *bound, int64_t size, const double *move, double factor,
                        const double *image) {
    ErrorMoments *steps[] = {&bound->x, &bound->z};
    double squared_move = factor * vector_dot(size, move, image);
    for (int i = 0; i < 2; i++) {
        ErrorMoments *step = steps[i];
        if (step->weight == 0)
            continue;
        step->spread += step->weight * squared_move - 2 * vector_dot(size, step->moment, move);
        vector_add(size, -step->weight * factor, image, step->moment);
    }
}

static double add_error(ErrorMoments *step, double eps, double rho) {
    double weight = sqrt(2 * rho * eps);
    step->eps += eps;
    step->weight += weight;
    return weight;
}

// With W = rho L, relaxation r, and bars for the midpoints of the iteration's moves, the potential
// falls by  <x - z, y* - ybar> + <W dz + (1 - r) W (x - previous z), z* - zbar>.
static void add_fall_of_potential(AdmmBound *bound, const Admm *admm) {
    double relaxation = admm->scheme.relaxation;
    for (int64_t j = 0; j < admm->problem.constraints; j++) {
        double z_move = -admm->weighted_z_move[j];
        double x_move = admm->weighted_residual[j] + z_move;
        double middle_y = admm->y[j] - (relaxation * x_move - z_move) / 2;
        double of_point = z_move + (1 - relaxation) * x_move;
        bound->of_multiplier[j] += admm->residual[j];
        bound->of_point[j] += of_point;
        bound->constant -=
            admm->residual[j] * middle_y + of_point * (admm->z[j] + admm->previous_z[j]) / 2;
    }
}

void admm_bound_add(AdmmBound *bound, const Admm *admm) {
    int64_t size = admm->problem.constraints;
    double rho = admm->scheme.rho;
    double *move = bound->origin;
    vector_combine(size, admm->z, -1, admm->previous_z, move);
    follow_move(bound, size, move, -1 / rho, admm->weighted_z_move);
    vector_copy(size, admm->z, bound->origin);
    double weight = add_error(&bound->x, admm->own_x_error, rho) / rho;
    bound->x.spread += weight * vector_dot(size, admm->residual, admm->weighted_residual);
    if (weight != 0)
        vector_add(size, weight, admm->weighted_residual, bound->x.moment);
    add_error(&bound->z, admm->ledger.last_z, rho);
    add_fall_of_potential(bound, admm);
    bound->iterations++;
}

double admm_bound_errors(double eps, double weight, double spread) {
    return eps + sqrt(weight * fabs(spread));
}

BoundShare admm_bound_evaluate(AdmmBound *bound, const Admm *admm, const double *reference_z,
                               const double *reference_y) {
    int64_t size = admm->problem.constraints;
    double *move = bound->origin;
    vector_combine(size, reference_z, -1, bound->origin, move);
    operator_apply_symmetric(&admm->scheme.weight, move, bound->image);
    follow_move(bound, size, move, 1, bound->image);
    vector_copy(size, reference_z, bound->origin);
    return (BoundShare){
        .start = bound->constant + vector_dot(size, bound->of_multiplier, reference_y) +
                 vector_dot(size, bound->of_point, reference_z),
        .x_errors = admm_bound_errors(bound->x.eps, bound->x.weight, bound->x.spread),
        .z_spread = bound->z.spread};
}
