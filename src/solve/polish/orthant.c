// The polish for a smooth loss on more columns than a square matrix suits: Newton's method within
// an orthant (Byrd, Chin, Nocedal and Oztoprak 2016). The nonzero coefficients keep their signs,
// and those that want to leave zero take the sign that lowers the objective. Conjugate gradients
// give the step on that face, and a coefficient that would cross zero stays there.
#include "base/vector.h"
#include "problem/evaluation.h"
#include "problem/normal_system.h"
#include "solve/estimate.h"
#include "solve/polish/face_step.h"
#include "solve/polish/polish.h"

enum { MOST_UNFINISHED = 3, MOST_HALVINGS = 20, FEW_HALVINGS = 4, PATIENCE = 12 };
// The gradient is followed by these.
enum { SUM_LOSS, SUM_CURVATURE, SUM_DRIFTED, SUM_VOTES, SUM_COUNT = SUM_VOTES + CONTROL_VOTES };

// On texts and indicators, anything from a tenth to this took about as many products in all.
static const double REDUCTION = 0.02;
// Levenberg's damping, relative to the diagonal, tames the step along dependent columns. A path
// starts each lambda near its solution.
static const double FIRST_DAMPING = 1e-2;
static const double FIRST_DAMPING_ON_PATH = 1e-4;
static const double LEAST_DAMPING = 1e-6;
// In units of the damping; 30 to 1,000 took about as many steps.
static const double TAIL_SHARE = 100;
// The Hessian is formed again once the curvature of a row has changed by this share.
static const double MOST_DRIFT = 0.3;

struct Orthant {
    const Problem *problem;
    Control *control;
    int64_t size;
    Evaluation at;
    Estimate now;
    ImplicitGram hessian;
    double level;       // its unit: the mean curvature when it was formed
    double *row_weight; // of the Hessian
    bool stale;
    double damping;
    double *start;
    FaceStep face; // on the root
};

static vadmm_status create(const Problem *problem, Arena *arena, Orthant **created, Error *error) {
    Orthant *orthant = ARENA_NEW(arena, Orthant, 1);
    TRY(team_check_memory(problem->team, arena, error));
    orthant->size = problem->design.size;
    orthant->start = ARENA_NEW(arena, double, orthant->size);
    orthant->at.gradient = ARENA_NEW(arena, double, orthant->size + SUM_COUNT);
    orthant->at.curvature = ARENA_NEW(arena, double, problem_rows(problem));
    orthant->row_weight = ARENA_NEW(arena, double, problem_rows(problem));
    TRY(implicit_gram_create(problem->team, &problem->design, problem->weight, arena,
                             &orthant->hessian, error));
    if (team_is_root(problem->team))
        face_step_allocate(&orthant->face, &orthant->hessian, arena);
    TRY(team_check_memory(problem->team, arena, error));
    *created = orthant;
    return VADMM_OK;
}

static VECTORISED double count_drifted(const Orthant *orthant) {
    const double *weight = orthant->problem->weight;
    double count = 0;
#pragma omp simd reduction(+ : count)
    for (int64_t i = 0; i < problem_rows(orthant->problem); i++) {
        double then = orthant->level * orthant->row_weight[i];
        double change = fabs(weight[i] * orthant->at.curvature[i] - then);
        count += kept_if(change > MOST_DRIFT * then + 1e-3 * orthant->level * weight[i], 1);
    }
    return count;
}

// A column whose rows are all in Huber's tails would have no curvature, and a step without end.
// So those rows get a share of the curvature of the parabola that touches their loss from above.
static void curve_tails(Orthant *orthant) {
    Evaluation *at = &orthant->at;
    const Problem *problem = orthant->problem;
    double share = fmin(TAIL_SHARE * orthant->damping, 1);
    double delta = problem->loss.delta;
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        if (problem->weight[i] > 0 && at->curvature[i] == 0) {
            at->curvature[i] = share * delta / fmax(fabs(at->eta[i] - problem->target[i]), delta);
            at->curvature_sum += problem->weight[i] * at->curvature[i];
        }
    }
}

// From this rank's evaluation at z.
static void sum_up(Orthant *orthant, const double *z) {
    const Problem *problem = orthant->problem;
    double *sums = orthant->at.gradient + orthant->size;
    if (problem_has_linear_pieces(problem))
        curve_tails(orthant);
    sums[SUM_LOSS] = orthant->at.loss;
    sums[SUM_CURVATURE] = orthant->at.curvature_sum;
    sums[SUM_DRIFTED] = count_drifted(orthant);
    control_vote(orthant->control, sums + SUM_VOTES);
    team_sum(problem->team, orthant->at.gradient, orthant->size + SUM_COUNT);
    control_count_votes(orthant->control, sums + SUM_VOTES);
    orthant->stale = sums[SUM_DRIFTED] > 0;
    orthant->now = (Estimate){.objective = sums[SUM_LOSS] + penalty_value(&problem->penalty, z),
                              .loss = sums[SUM_LOSS],
                              .curvature = sums[SUM_CURVATURE]};
    orthant->now.gap =
        estimate_gap(problem, z, orthant->at.gradient, &orthant->now, orthant->hessian.product);
}

static void measure(Orthant *orthant, const double *z) {
    evaluate(&orthant->at, z);
    sum_up(orthant, z);
}

static void choose_face(const Orthant *orthant, const double *z) {
    const Penalty *penalty = &orthant->problem->penalty;
    const FaceStep *face = &orthant->face;
    double per_level = 1 / orthant->level;
    for (int64_t j = 0; j < orthant->size; j++) {
        CoordinatePenalty own = penalty_coordinate(penalty, j);
        bool one_sided = penalty_is_nonnegative(penalty, j);
        double gradient = orthant->at.gradient[j];
        double descent = z[j] != 0 ? -(gradient + own.l2 * z[j] + copysign(own.l1, z[j]))
                         : one_sided && gradient > 0 ? 0
                                                     : soft_threshold(-gradient, own.l1);
        bool kinked = own.l1 > 0 || one_sided;
        face->live[j] = orthant->problem->design.scale[j] != 0 && isfinite(own.l2 * per_level) &&
                        (z[j] != 0 || descent != 0 || !kinked);
        face->sign[j] = kinked ? copysign(1, z[j] != 0 ? z[j] : descent) : 0;
        face->descent[j] = face->live[j] ? descent * per_level : 0;
        face->ridge[j] = face->live[j] ? own.l2 * per_level : 0;
    }
}

static void form_hessian(Orthant *orthant) {
    const Problem *problem = orthant->problem;
    orthant->level = fmax(orthant->now.curvature, 1e-200);
    double per_level = 1 / orthant->level;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        orthant->row_weight[i] = kept_if(problem->weight[i] > 0,
                                         problem->weight[i] * orthant->at.curvature[i] * per_level);
    implicit_gram_form(&orthant->hessian, orthant->row_weight);
    orthant->face.eliminated = false;
}

// False when the conjugate gradients have run into their limit.
static bool find_step(Orthant *orthant, const double *z, double reduction) {
    bool finished = true;
    if (team_is_root(orthant->problem->team)) {
        choose_face(orthant, z);
        orthant->face.damping = orthant->damping;
        finished = face_step_find(&orthant->face, z, reduction);
    }
    return implicit_gram_finish(&orthant->hessian, finished);
}

// The intercept makes up for the means of the coefficients that stop at zero.
static void move(const Orthant *orthant, double length, double *z) {
    const FaceStep *face = &orthant->face;
    Team *team = orthant->problem->team;
    int64_t last = orthant->size - 1;
    if (team_is_root(team))
        vector_combine(orthant->size, orthant->start, length, face->step, z);
    for (int64_t j = 0; team_is_root(team) && j < last; j++) {
        if (face->sign[j] * z[j] < 0) {
            z[last] += face_step_mean(face, j) * z[j];
            z[j] = 0;
        }
    }
    if (team_is_root(team))
        polish_round_intercept(orthant->problem, orthant->now.objective, z);
    team_broadcast(team, z, orthant->size * (int64_t)sizeof *z, TEAM_ROOT);
}

// Near the optimum a step gains less than the objective's rounding. A direction that needs many
// halvings is left for one with more damping. False if no step was taken under the most damping.
static bool search(Orthant *orthant, double *z) {
    double ceiling = orthant->now.objective + 1e-14 * fabs(orthant->now.objective);
    vector_copy(orthant->size, z, orthant->start);
    bool may_damp = orthant->damping < 1;
    for (int halvings = 0; halvings < (may_damp ? FEW_HALVINGS : MOST_HALVINGS); halvings++) {
        move(orthant, ldexp(1, -halvings), z);
        measure(orthant, z);
        if (orthant->now.objective <= ceiling) {
            orthant->damping =
                clamp(orthant->damping * (halvings > 0 ? 4 : 0.25), LEAST_DAMPING, 1);
            return true;
        }
        if (orthant->control->halt != HALT_NONE)
            break;
    }
    vector_copy(orthant->size, orthant->start, z);
    measure(orthant, z);
    orthant->damping = fmin(100 * orthant->damping, 1);
    return may_damp;
}

// A step counts as progress if it halves the gap, or takes a share of it off the objective. Steps
// that run into their limit show a condition that the next round's square matrix will suit better.
static void descend(Orthant *orthant, double goal, Polished *point) {
    const Estimate *now = &orthant->now;
    int unfinished = 0;
    // Rows leave the linear tails a few at a time, and the gap does not fall until the last has.
    int patience = (problem_has_linear_pieces(orthant->problem) ? 8 : 1) * PATIENCE;
    if (point->pass.valid)
        evaluate_again(&orthant->at, point->z, &point->pass);
    else
        evaluate(&orthant->at, point->z);
    sum_up(orthant, point->z);
    orthant->stale |= !orthant->problem->loss.type->quadratic;
    double best = now->gap;
    for (int idle = 0; !(now->gap <= goal * now->objective); point->steps++) {
        if (idle == patience || polish_must_end(orthant->control, point) ||
            (unfinished > MOST_UNFINISHED && orthant->size <= DENSE_SIZE_LIMIT))
            return;
        double before = now->objective;
        if (orthant->stale)
            form_hessian(orthant);
        unfinished +=
            !find_step(orthant, point->z, clamp(0.3 * goal * before / now->gap, REDUCTION, 0.5));
        if (!search(orthant, point->z))
            return;
        idle = now->gap < best / 2 || before - now->objective > 1e-3 * best ? 0 : idle + 1;
        best = idle == 0 ? fmin(best, now->gap) : best;
    }
}

vadmm_status polish_in_orthants(const Problem *problem, Control *control, double goal,
                                OrthantMemory *memory, Polished *point, Error *error) {
    if (!memory->orthant)
        TRY(create(problem, &memory->arena, &memory->orthant, error));
    Orthant *orthant = memory->orthant;
    orthant->problem = orthant->at.problem = problem;
    orthant->hessian.design = &problem->design;
    orthant->hessian.stop = problem->stop;
    orthant->control = control;
    orthant->at.eta = point->pass.eta;
    orthant->at.slope = point->dual;
    orthant->damping = problem->shape.lambdas > 0 ? FIRST_DAMPING_ON_PATH : FIRST_DAMPING;
    descend(orthant, goal, point);
    point->pass.valid = true; // its last pass was at z
    control->tally.polish = POLISH_ORTHANT;
    return VADMM_OK;
}
