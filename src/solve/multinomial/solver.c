#include "solve/multinomial/solver.h"

#include "base/vector.h"
#include "solve/multinomial/iteration.h"
#include "solve/multinomial/newton.h"

// Of one run; idle rounds have lowered neither the objective nor the gap.
enum { MOST_ROUNDS = 8, MOST_IDLE_ROUNDS = 3, MOST_STEPS = 25 };

// What the rounds of a run learn.
typedef struct {
    ClassSolver *solver;
    double goal; // the estimated gap, over the objective, at which a round ends
    double diagonal_rho, damping;
    int64_t setbacks, idle;
    double best_gap, best_objective;
} Rounds;

vadmm_status class_solver_create(const Problem *problem, double lambda, Control *control,
                                 Arena *arena, ClassSolver *solver, Error *error) {
    *solver = (ClassSolver){.control = control,
                            .proof.marks = ARENA_NEW(arena, ColumnMarks, problem->design.size),
                            .scratch = ARENA_NEW(arena, double, problem_coordinates(problem))};
    return softmax_create(problem, lambda, arena, &solver->model, error);
}

static bool must_stop(const ClassSolver *solver) {
    return solver->control->halt != HALT_NONE ||
           solver->iterations >= solver->control->settings->max_iterations;
}

// A set that has just grown is likely to change again, so it is not solved to the end.
static bool has_done_enough(const Rounds *rounds, const ClassIteration *iteration, int steps,
                            double first_gap) {
    const ClassSet *set = iteration->set;
    return must_stop(rounds->solver) || steps >= (set->loose ? 1 : MOST_STEPS) ||
           iteration->gap <= rounds->goal * iteration->model->objective ||
           (set->grew && iteration->gap < first_gap / 300);
}

// The metric is renewed once the iterations left at the present rate would cost more than that.
static void iterate_alone(Rounds *rounds, ClassIteration *iteration, const ClassPlan *plan) {
    double first_gap = iteration->gap;
    double move = INFINITY;
    for (int steps = 1; class_iteration_advance(iteration, &rounds->solver->iterations); steps++) {
        double rate = iteration->admm.residuals.dual / move;
        double needed = rounds->goal * iteration->model->objective / iteration->gap;
        double left = 1;
        for (int64_t k = 0; k < MOST_STEPS && k < (int64_t)plan->passes + 2; k++)
            left *= rate;
        bool slow = plan->metric == METRIC_CURVATURE && left > fmax(needed, 1e-3) &&
                    (rate > 0.25 || plan->passes < 2);
        if (has_done_enough(rounds, iteration, steps, first_gap) || slow)
            break;
        move = iteration->admm.residuals.dual;
    }
}

// The preconditioner is renewed once the products have cost twice as much as it does.
static vadmm_status iterate_and_polish(Rounds *rounds, ClassIteration *iteration,
                                       const ClassPlan *plan, Arena *arena, Error *error) {
    ClassSolver *solver = rounds->solver;
    double *seconds = solver->control->record.seconds;
    double first_gap = iteration->gap;
    double started = MPI_Wtime();
    ClassNewton newton;
    TRY(class_newton_create(iteration->model, plan, solver->control, arena, &newton, error));
    newton.damping = rounds->damping;
    for (int steps = 1; !must_stop(solver); steps++) {
        seconds[PHASE_POLISH] += MPI_Wtime() - started;
        class_iteration_advance(iteration, &solver->iterations);
        started = MPI_Wtime();
        if (must_stop(solver))
            break;
        class_newton_step(&newton);
        solver->polish_steps++;
        solver->control->tally.polish = POLISH_ORTHANT;
        class_iteration_look(iteration);
        if (has_done_enough(rounds, iteration, steps, first_gap) ||
            (double)newton.products >= fmax(2 * plan->passes, 20))
            break;
    }
    seconds[PHASE_POLISH] += MPI_Wtime() - started;
    rounds->damping = newton.damping;
    return VADMM_OK;
}

static vadmm_status work_on_set(Rounds *rounds, Softmax *part, const ClassSet *set, Arena *arena,
                                Error *error) {
    Control *control = rounds->solver->control;
    double *seconds = control->record.seconds;
    ClassPlan plan = class_plan_choose(part, set, control->settings, rounds->setbacks);
    bool dense = plan.metric == METRIC_CURVATURE;
    ClassIteration iteration;
    double started = MPI_Wtime();
    TRY(class_iteration_create(part, set, &plan, control, arena, &iteration, error));
    seconds[PHASE_METRIC] += MPI_Wtime() - started;
    started = MPI_Wtime() - seconds[PHASE_POLISH];
    iteration.rho = dense ? iteration.rho : fmax(iteration.rho, rounds->diagonal_rho);
    if (plan.polishes)
        TRY(iterate_and_polish(rounds, &iteration, &plan, arena, error));
    else
        iterate_alone(rounds, &iteration, &plan);
    seconds[PHASE_ITERATIONS] += MPI_Wtime() - seconds[PHASE_POLISH] - started;
    rounds->diagonal_rho = dense ? rounds->diagonal_rho : iteration.rho;
    rounds->setbacks += dense && plan.single && iteration.rejections >= 3;
    return VADMM_OK;
}

static vadmm_status run_round(Rounds *rounds, Arena *arena, Error *error) {
    Softmax *model = &rounds->solver->model;
    ClassSet set;
    class_set_choose(model, arena, &set, error);
    TRY(team_agree(model->problem->team, error));
    if (set.count == 0)
        return VADMM_OK;
    if (!class_set_is_narrow(&set, model))
        return work_on_set(rounds, model, &set, arena, error);
    Softmax part;
    TRY(softmax_restrict(model, set.columns, set.column_count, arena, &part, error));
    class_set_renumber(&set, model->classes);
    TRY(work_on_set(rounds, &part, &set, arena, error));
    for (int64_t j = 0; j <= set.column_count; j++)
        vector_copy(model->classes, part.z + j * model->classes,
                    model->z + set.columns[j] * model->classes);
    softmax_evaluate(model);
    return VADMM_OK;
}

static void count_idleness(Rounds *rounds, double gap) {
    const Softmax *model = &rounds->solver->model;
    bool gained = gap < 0.7 * rounds->best_gap ||
                  model->objective < rounds->best_objective - 10 * class_objective_noise(model);
    rounds->idle = gained ? 0 : rounds->idle + 1;
    rounds->setbacks += gained ? 0 : 2;
    rounds->best_gap = fmin(rounds->best_gap, gap);
    rounds->best_objective = fmin(rounds->best_objective, model->objective);
}

// Free columns may separate the classes, and then no estimate ever gets small.
static vadmm_status conclude_round(Rounds *rounds, bool last, Error *error) {
    ClassSolver *solver = rounds->solver;
    const Softmax *model = &solver->model;
    Control *control = solver->control;
    double allowed = control->settings->tolerance * model->objective;
    if (!isfinite(model->objective))
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "the objective left the range of double precision; rescale the columns to "
                    "sizes nearer 1, or use --standardize");
    double gap =
        softmax_estimate_gap(model, &model->penalty, model->z, model->gradient, solver->scratch);
    count_idleness(rounds, gap);
    control_halts(control);
    solver->finished = must_stop(solver) || rounds->idle >= MOST_IDLE_ROUNDS;
    if (!(gap <= allowed || solver->finished || (last && softmax_has_free_columns(model))))
        return VADMM_OK;
    double started = MPI_Wtime();
    solver->proof.wanted = 0.9 * allowed;
    TRY(softmax_prove(model, &solver->proof, error));
    control->record.seconds[PHASE_CERTIFICATE] += MPI_Wtime() - started;
    bool certified = solver->proof.gap <= allowed;
    solver->finished |= certified || solver->proof.separated;
    rounds->goal = fmin(rounds->goal, gap / model->objective / 30);
    solver->outcome = certified                         ? OUTCOME_CERTIFIED
                      : control->halt == HALT_INTERRUPT ? OUTCOME_INTERRUPTED
                      : control->halt != HALT_NONE      ? OUTCOME_TIME_LIMIT
                      : must_stop(solver)               ? OUTCOME_ITERATION_LIMIT
                                                        : OUTCOME_STALLED;
    return VADMM_OK;
}

vadmm_status class_solver_run(ClassSolver *solver, Error *error) {
    Rounds rounds = {solver,
                     solver->control->settings->tolerance / 2,
                     .damping = 1e-4,
                     .setbacks = solver->iterations / 100,
                     .best_gap = INFINITY,
                     .best_objective = INFINITY};
    softmax_evaluate(&solver->model);
    TRY(conclude_round(&rounds, false, error));
    for (int round = 1; !solver->finished && round <= MOST_ROUNDS; round++) {
        Arena arena = {0};
        vadmm_status status = run_round(&rounds, &arena, error);
        arena_free(&arena);
        TRY(status);
        TRY(conclude_round(&rounds, round == MOST_ROUNDS, error));
    }
    return VADMM_OK;
}

// What the centring of the columns adds to a class's intercept.
static DoubleDouble centring_offset(const Softmax *model, int64_t k) {
    const Design *given = &model->problem->given;
    DoubleDouble offset = dd_of(0);
    for (int64_t j = 0; j < given->matrix.columns; j++)
        offset = dd_add(offset, two_product(-given->centre[j],
                                            model->z[j * model->classes + k] * given->scale[j]));
    return offset;
}

// As in glmnet, they sum to zero.
static void write_intercepts(const Softmax *model, double *intercepts) {
    const double *own = model->z + model->size - model->classes;
    for (int64_t k = 0; k < model->classes; k++)
        intercepts[k] = dd_add_double(centring_offset(model, k), own[k]).high;
    double mean = vector_sum(model->classes, intercepts) / (double)model->classes;
    for (int64_t k = 0; k < model->classes; k++)
        intercepts[k] -= mean;
}

vadmm_status class_solver_model(const ClassSolver *solver, Arena *arena, Model *model,
                                Error *error) {
    const Softmax *own = &solver->model;
    const Design *design = &own->problem->design;
    *model = (Model){solver->outcome,   own->penalty.lambda, own->objective,
                     solver->proof.gap, .stationarity = NAN, .intercept = NAN};
    model->classes = own->classes;
    model->iterations = solver->iterations;
    model->polish_steps = solver->polish_steps;
    int64_t most = 0;
    for (int64_t c = 0; c < own->size; c++)
        most += own->z[c] != 0;
    model->columns = ARENA_NEW(arena, int64_t, most);
    model->values = ARENA_NEW(arena, double, most);
    model->intercepts = ARENA_NEW(arena, double, own->classes);
    TRY(arena_status(arena, error));
    write_intercepts(own, model->intercepts);
    bool in_range = vector_is_finite(own->classes, model->intercepts);
    for (int64_t k = 0; k < own->classes; k++) {
        for (int64_t j = 0; j < design->matrix.columns; j++) {
            double z = own->z[j * own->classes + k];
            if (z == 0 || design->scale[j] == 0)
                continue;
            in_range &= fabs(z * design->scale[j] / design->scale[j] - z) <= 1e-17;
            model->columns[model->nonzeros] = k * design->matrix.columns + j;
            model->values[model->nonzeros++] = z * design->scale[j];
        }
    }
    if (!in_range)
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "the model does not fit in double precision; rescale the columns to sizes "
                    "nearer 1");
    return VADMM_OK;
}

void class_solver_start_from(ClassSolver *solver, const Model *model) {
    Softmax *own = &solver->model;
    const Design *design = &own->problem->design;
    vector_fill(own->size, 0, own->z);
    for (int64_t n = 0; n < model->nonzeros; n++) {
        int64_t j = model->columns[n] % design->matrix.columns;
        int64_t k = model->columns[n] / design->matrix.columns;
        own->z[j * own->classes + k] = model->values[n] / design->scale[j];
    }
    for (int64_t k = 0; k < own->classes; k++)
        own->z[own->size - own->classes + k] = model->intercepts[k] - centring_offset(own, k).high;
    softmax_centre(own);
}
