#include "solve/multinomial/newton.h"

#include "base/vector.h"
#include "solve/multinomial/iteration.h"

enum { MOST_PRODUCTS = 100, MOST_FACES = 4, MOST_HALVINGS = 12 };
static const double REDUCTION = 0.15;
static const double LEAST_DAMPING = 1e-9;

// On one column the penalty is  l1 |z|_1 + l2 |z|^2 / 2 + group |z|_2.
typedef struct {
    double l1, l2, group;
} ColumnPenalty;

static ColumnPenalty column_penalty(const Softmax *model, int64_t j) {
    const Penalty *penalty = &model->penalty;
    int64_t first = j * model->classes;
    if (!penalty_is_grouped(penalty->type)) {
        CoordinatePenalty own = penalty_coordinate(penalty, first);
        return (ColumnPenalty){own.l1, own.l2, 0};
    }
    double level = penalty->lambda * penalty_weight(penalty, first);
    double share = penalty->type == &SPARSE_GROUP_PENALTY ? penalty->l1_ratio : 0;
    return (ColumnPenalty){share * level, 0, (1 - share) * level * sqrt((double)model->classes)};
}

static void choose_face(const ClassNewton *newton) {
    const Softmax *model = newton->model;
    double damping = newton->damping * model->curvature / (double)model->classes;
    for (int64_t j = 0; j < model->problem->design.size; j++) {
        ColumnPenalty own = column_penalty(model, j);
        int64_t first = j * model->classes;
        double length = vector_norm(model->classes, model->z + first);
        bool used = model->problem->design.scale[j] != 0 && (own.group == 0 || length > 0);
        double curvature = own.l2 + (own.group > 0 && used ? own.group / length : 0);
        newton->radial[j] = own.group > 0 && used ? curvature / square(length) : 0;
        for (int64_t c = first; c < first + model->classes; c++) {
            double z = model->z[c];
            newton->live[c] = used && (z != 0 || own.l1 == 0);
            newton->added[c] = curvature + damping;
            newton->descent[c] =
                newton->live[c] ? -(model->gradient[c] + copysign(own.l1, z) + curvature * z) : 0;
        }
    }
}

// After a stop the product is zero, which ends the conjugate gradients.
static void multiply(void *context, const double *in, double *out) {
    ClassNewton *newton = context;
    const Softmax *model = newton->model;
    vector_fill(model->size, 0, out);
    if (control_halts(newton->control))
        return;
    softmax_apply_hessian(model, model->problem->weight, in, newton->image);
    newton->products++;
    for (int64_t first = 0; first < model->size; first += model->classes) {
        double along = newton->radial[first / model->classes] *
                       vector_dot(model->classes, model->z + first, in + first);
        for (int64_t c = first; c < first + model->classes; c++)
            if (newton->live[c])
                out[c] = newton->image[c] + newton->added[c] * in[c] - along * model->z[c];
    }
}

static void precondition(void *context, double *values) {
    class_preconditioner_apply(&((const ClassNewton *)context)->preconditioner, values);
}

vadmm_status class_newton_create(Softmax *model, const ClassPlan *plan, Control *control,
                                 Arena *arena, ClassNewton *newton, Error *error) {
    *newton = (ClassNewton){model, control, .solver = {0, multiply, precondition, newton}};
    conjugate_gradient_allocate(&newton->solver, model->size, arena);
    double **vectors[] = {&newton->added,      &newton->descent, &newton->step,
                          &newton->first_step, &newton->start,   &newton->image};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, model->size + WIDE_TOTALS);
    newton->live = ARENA_NEW(arena, bool, model->size);
    newton->radial = ARENA_NEW(arena, double, model->problem->design.size);
    bool rotates = true;
    for (int64_t j = 0; j < model->problem->design.size; j++)
        rotates &= column_penalty(model, j).l1 == 0;
    return class_preconditioner_create(model, plan, rotates, arena, &newton->preconditioner, error);
}

// Cuts the step of whatever would pass through zero, and takes that off the face. Returns the
// squared length that was cut, as a share of the step's.
static double stop_at_zero(const ClassNewton *newton, const double *z, double *step) {
    const Softmax *model = newton->model;
    double whole = vector_dot(model->size, step, step);
    double cut = 0;
    for (int64_t first = 0; first < model->size; first += model->classes) {
        ColumnPenalty own = column_penalty(model, first / model->classes);
        bool turns = own.group > 0 && vector_dot(model->classes, z + first, z + first) <
                                          -vector_dot(model->classes, z + first, step + first);
        for (int64_t c = first; c < first + model->classes; c++) {
            if (!turns && !(own.l1 > 0 && z[c] * (z[c] + step[c]) < 0))
                continue;
            cut += square(z[c] + step[c]);
            step[c] = -z[c];
            newton->live[c] = false;
        }
    }
    return cut > 0 ? cut / whole : 0;
}

static void solve_on_face(ClassNewton *newton, double reduction, double *values) {
    class_preconditioner_factor(&newton->preconditioner, newton->live, newton->added);
    conjugate_gradient_solve(&newton->solver, reduction, MOST_PRODUCTS, values);
}

// The others make up for the coefficients that stop at zero. `start` serves as scratch.
static void find_step(ClassNewton *newton) {
    const Softmax *model = newton->model;
    double *rest = newton->start;
    vector_copy(model->size, newton->descent, newton->step);
    solve_on_face(newton, REDUCTION, newton->step);
    vector_copy(model->size, newton->step, newton->first_step);
    for (int faces = 1; stop_at_zero(newton, model->z, newton->step) > 1e-3 && faces < MOST_FACES;
         faces++) {
        multiply(newton, newton->step, rest);
        for (int64_t c = 0; c < model->size; c++)
            rest[c] = newton->live[c] ? newton->descent[c] - rest[c] : 0;
        solve_on_face(newton, 2 * REDUCTION, rest);
        vector_add(model->size, 1, rest, newton->step);
    }
}

static void move(const ClassNewton *newton, double length) {
    vector_combine(newton->model->size, newton->start, length, newton->step, newton->model->z);
    softmax_centre(newton->model);
    softmax_evaluate(newton->model);
}

// A shorter step follows the first direction, which is sure to descend.
void class_newton_step(ClassNewton *newton) {
    Softmax *model = newton->model;
    double ceiling = model->objective + class_objective_noise(model);
    choose_face(newton);
    find_step(newton);
    vector_copy(model->size, model->z, newton->start);
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++) {
        move(newton, 1);
        if (model->objective <= ceiling) {
            newton->damping = halvings == 0   ? fmax(newton->damping / 10, LEAST_DAMPING)
                              : halvings == 1 ? newton->damping
                                              : fmax(newton->damping * 10, 1e-5);
            return;
        }
        if (control_halts(newton->control))
            break;
        vector_scale(model->size, 0.5, newton->first_step);
        vector_copy(model->size, newton->first_step, newton->step);
        stop_at_zero(newton, newton->start, newton->step);
    }
    newton->damping = fmax(newton->damping * 100, 1e-3);
    move(newton, 0);
}
