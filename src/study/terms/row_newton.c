// Each direction comes from conjugate gradients, preconditioned by the factor of an earlier
// Hessian. So the squared loss is factored once, and the others only when they have changed.
#include "base/vector.h"
#include "study/terms/row_loss.h"

enum { MOST_NEWTON_STEPS = 1000, MOST_CG_STEPS = 2000, GOOD_CG_STEPS = 6, MOST_TRIALS = 100 };

// Squared Newton decrements, relative to the size of the objective's terms.
static const double NEGLIGIBLE = 1e-30;
static const double NEAR_ROUNDING = 1e-16;

void row_newton_allocate(RowNewton *newton, const RowLoss *g, Arena *arena) {
    int64_t size = g->size;
    *newton = (RowNewton){.g = g};
    double **of_rows[] = {&newton->slope, &newton->curvature, &newton->eta, &newton->trial_eta,
                          &newton->eta_move};
    double **of_x[] = {&newton->coupling,       &newton->gradient, &newton->move, &newton->residual,
                       &newton->preconditioned, &newton->search,   &newton->image};
    for (size_t i = 0; i < sizeof of_rows / sizeof *of_rows; i++)
        *of_rows[i] = ARENA_NEW(arena, double, g->design.matrix.rows);
    for (size_t i = 0; i < sizeof of_x / sizeof *of_x; i++)
        *of_x[i] = ARENA_NEW(arena, double, size);
    if (size > MOST_DENSE_UNKNOWNS)
        return;
    newton->hessian = ARENA_NEW(arena, double, g->design.size * g->design.size);
    gram_allocate(&newton->gram, g->design.size, false, arena);
    cholesky_allocate(&newton->preconditioner, OPERATOR_DENSE, size, arena);
    newton->preconditioner.source = operator_dense(size, size, newton->hessian);
}

void row_newton_archive(RowNewton *newton, Archive *archive) {
    int64_t size = newton->g->size;
    ARCHIVE_VALUE(archive, newton->preconditioner_is_good);
    if (newton->preconditioner_is_good)
        ARCHIVE_ARRAY(archive, newton->preconditioner.factor, size * size);
}

// Leaves the curvatures weighted, and returns the size of the objective's terms.
static double linearise(RowNewton *newton, const Subproblem *subproblem, const double *x) {
    const RowLoss *g = newton->g;
    LossRows rows = row_loss_at(g, newton->eta);
    row_loss_predict(g, x, newton->eta);
    double magnitude = g->loss.type->evaluate(&g->loss, &rows, newton->slope, newton->curvature);
    for (int64_t i = 0; i < rows.count; i++) {
        newton->trial_eta[i] = g->weight[i] * newton->slope[i];
        newton->curvature[i] *= g->weight[i];
        magnitude += newton->curvature[i] * square(newton->eta[i]);
    }
    vector_combine(subproblem->size, x, -1, subproblem->anchor, newton->move);
    operator_apply(&subproblem->metric, newton->move, newton->coupling);
    vector_add(subproblem->size, 1, subproblem->slope, newton->coupling);
    row_loss_correlate(g, newton->trial_eta, newton->gradient);
    vector_add(subproblem->size, 1, newton->coupling, newton->gradient);
    return magnitude + operator_form(&subproblem->metric, x, x);
}

static void refresh_preconditioner(RowNewton *newton, const Subproblem *subproblem) {
    int64_t size = subproblem->size;
    if (!newton->hessian || newton->preconditioner_is_good)
        return;
    row_loss_gram(newton->g, newton->curvature, &newton->gram, newton->hessian);
    operator_add_to(&subproblem->metric, size, OPERATOR_DENSE, newton->hessian);
    Operator hessian = operator_dense(size, size, newton->hessian);
    newton->preconditioner_is_good = cholesky_factor_shifted(&newton->preconditioner, &hessian);
}

// Returns residual' preconditioned.
static double precondition(RowNewton *newton, int64_t size) {
    vector_copy(size, newton->residual, newton->preconditioned);
    cholesky_solve(newton->preconditioner_is_good ? &newton->preconditioner : newton->g->metric,
                   newton->preconditioned);
    return vector_dot(size, newton->residual, newton->preconditioned);
}

// image = Hessian * search, and trial_eta = design * search.
static void apply_hessian(RowNewton *newton, const Subproblem *subproblem) {
    const RowLoss *g = newton->g;
    double *weighted = newton->slope;
    row_loss_predict(g, newton->search, newton->trial_eta);
    for (int64_t i = 0; i < g->design.matrix.rows; i++)
        weighted[i] = newton->curvature[i] * newton->trial_eta[i];
    row_loss_correlate(g, weighted, newton->image);
    operator_apply(&subproblem->metric, newton->search, newton->preconditioned);
    vector_add(subproblem->size, 1, newton->preconditioned, newton->image);
}

// `product` is what precondition returned for minus the gradient.
static void find_move(RowNewton *newton, const Subproblem *subproblem, double product) {
    int64_t size = subproblem->size;
    int64_t rows = newton->g->design.matrix.rows;
    double enough = 1e-8 * product;
    int steps = 0;
    vector_fill(size, 0, newton->move);
    vector_fill(rows, 0, newton->eta_move);
    vector_copy(size, newton->preconditioned, newton->search);
    while (product > enough && steps++ < MOST_CG_STEPS) {
        apply_hessian(newton, subproblem);
        double length = product / vector_dot(size, newton->search, newton->image);
        vector_add(size, length, newton->search, newton->move);
        vector_add(rows, length, newton->trial_eta, newton->eta_move);
        vector_add(size, -length, newton->image, newton->residual);
        double next = precondition(newton, size);
        vector_combine(size, newton->preconditioned, next / product, newton->search,
                       newton->search);
        product = next;
    }
    if (steps > GOOD_CG_STEPS)
        newton->preconditioner_is_good = false;
}

static double loss_derivative(RowNewton *newton, double length) {
    const RowLoss *g = newton->g;
    LossRows rows = row_loss_at(g, newton->trial_eta);
    vector_combine(rows.count, newton->eta, length, newton->eta_move, newton->trial_eta);
    g->loss.type->evaluate(&g->loss, &rows, newton->slope, NULL);
    double sum = 0;
    for (int64_t i = 0; i < rows.count; i++)
        sum += g->weight[i] * newton->slope[i] * newton->eta_move[i];
    return sum;
}

// Looks for a zero of the derivative along the move, which, unlike the objective, keeps its digits.
static double find_length(RowNewton *newton, const Subproblem *subproblem, double decrement) {
    double linear = vector_dot(subproblem->size, newton->coupling, newton->move);
    double quadratic = operator_form(&subproblem->metric, newton->move, newton->move);
    double ends[] = {0, 1};
    double derivatives[] = {-decrement, 0};
    double length = 1;
    for (int trial = 0; trial < MOST_TRIALS; trial++) {
        double derivative = loss_derivative(newton, length) + linear + length * quadratic;
        bool beyond = !(derivative <= 1e-6 * decrement);
        if (!beyond && (trial == 0 || derivative >= -0.1 * decrement))
            return length;
        ends[beyond] = length;
        derivatives[beyond] = derivative;
        double secant = derivatives[0] / (derivatives[0] - derivatives[1]);
        length = ends[0] + (trial % 2 ? 0.5 : secant) * (ends[1] - ends[0]);
    }
    return ends[0];
}

bool row_newton_solve(RowNewton *newton, const Subproblem *subproblem, double *x) {
    int64_t size = subproblem->size;
    double previous = INFINITY;
    for (int step = 0; step < MOST_NEWTON_STEPS; step++) {
        double magnitude = linearise(newton, subproblem, x);
        refresh_preconditioner(newton, subproblem);
        vector_copy(size, newton->gradient, newton->residual);
        vector_scale(size, -1, newton->residual);
        double estimate = precondition(newton, size);
        bool near = estimate <= NEAR_ROUNDING * magnitude;
        if (!(estimate > NEGLIGIBLE * magnitude) || (near && estimate > previous / 4))
            return true;
        previous = estimate;
        find_move(newton, subproblem, estimate);
        double decrement = -vector_dot(size, newton->gradient, newton->move);
        vector_add(size, near ? 1 : find_length(newton, subproblem, decrement), newton->move, x);
    }
    return false;
}
