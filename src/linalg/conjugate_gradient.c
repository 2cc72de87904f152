#include "linalg/conjugate_gradient.h"

#include "base/vector.h"

void conjugate_gradient_allocate(ConjugateGradient *solver, int64_t size, Arena *arena) {
    solver->size = size;
    solver->residual = ARENA_NEW(arena, double, size);
    solver->direction = ARENA_NEW(arena, double, size);
    solver->image = ARENA_NEW(arena, double, size);
}

// Leaves the preconditioned residual in `image`.
static double residual_energy(const ConjugateGradient *solver) {
    vector_copy(solver->size, solver->residual, solver->image);
    solver->precondition(solver->context, solver->image);
    return vector_dot(solver->size, solver->residual, solver->image);
}

int64_t conjugate_gradient_solve(const ConjugateGradient *solver, double reduction,
                                 int64_t most_steps, double *values) {
    int64_t size = solver->size;
    vector_copy(size, values, solver->residual);
    vector_fill(size, 0, values);
    double energy = residual_energy(solver);
    double goal = square(reduction) * energy;
    vector_copy(size, solver->image, solver->direction);
    int64_t steps = 0;
    for (; steps < most_steps && energy > goal; steps++) {
        solver->apply(solver->context, solver->direction, solver->image);
        double curvature = vector_dot(size, solver->direction, solver->image);
        if (!(curvature > 0))
            break;
        vector_add(size, energy / curvature, solver->direction, values);
        vector_add(size, -energy / curvature, solver->image, solver->residual);
        double previous = energy;
        energy = residual_energy(solver);
        vector_combine(size, solver->image, energy / previous, solver->direction,
                       solver->direction);
    }
    return steps;
}
