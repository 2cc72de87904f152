// The polish for a smooth loss on more columns than a square matrix suits: Newton's method within
// an orthant (Byrd, Chin, Nocedal and Oztoprak 2016). The nonzero coefficients keep their signs,
// and those that want to leave zero take the sign that lowers the objective. Conjugate gradients
// give the step on that face, and a coefficient that would cross zero stays there.
#include "base/vector.h"
#include "linalg/implicit_gram.h"
#include "problem/evaluation.h"
#include "problem/normal_system.h"
#include "solve/estimate.h"
#include "solve/polish/polish.h"

enum { MOST_PRODUCTS = 300, MOST_UNFINISHED = 3, MOST_HALVINGS = 20, PATIENCE = 12 };
// The gradient is followed by these.
enum { SUM_LOSS, SUM_CURVATURE, SUM_VOTES, SUM_COUNT = SUM_VOTES + CONTROL_VOTES };

// On texts and indicators, a tenth or a thirtieth took about the same number of products in all.
static const double REDUCTION = 0.1;
// Crossed coefficients leave the face once they hold this share of the step's gain.
static const double CROSSED_SHARE = 0.3;
// Levenberg's damping, relative to the diagonal, tames the step along dependent columns.
static const double FIRST_DAMPING = 1e-2;
static const double LEAST_DAMPING = 1e-7;

typedef struct {
    const Problem *problem;
    Control *control;
    int64_t size;
    Evaluation at;
    Estimate now;
    ImplicitGram hessian;
    double damping;
    bool *live;              // the face
    double *sign;            // of the orthant; 0 where there is no kink
    double *ridge;           // the penalty's curvature
    double *descent;         // minus the subgradient of least size
    double *diagonal, *mean; // of the columns, under the rows' curvature; the first is centred
    double *step, *residual, *direction, *image, *start;
} Orthant;

static vadmm_status allocate(Orthant *orthant, const Polished *point, Arena *arena, Error *error) {
    const Problem *problem = orthant->problem;
    double **vectors[] = {&orthant->sign,  &orthant->ridge,    &orthant->descent,
                          &orthant->step,  &orthant->residual, &orthant->direction,
                          &orthant->image, &orthant->start,    &orthant->at.gradient};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, orthant->size + SUM_COUNT);
    orthant->diagonal = ARENA_NEW(arena, double, 2 * orthant->size);
    orthant->live = ARENA_NEW(arena, bool, orthant->size);
    orthant->at.problem = problem;
    orthant->at.slope = point->dual;
    orthant->at.curvature = ARENA_NEW(arena, double, problem_rows(problem));
    implicit_gram_allocate(&orthant->hessian, &problem->design, arena);
    TRY(team_check_memory(problem->team, arena, error));
    orthant->mean = orthant->diagonal + orthant->size;
    return VADMM_OK;
}

static void measure(Orthant *orthant, const double *z) {
    const Problem *problem = orthant->problem;
    double *sums = orthant->at.gradient + orthant->size;
    evaluate(&orthant->at, z);
    sums[SUM_LOSS] = orthant->at.loss;
    sums[SUM_CURVATURE] = orthant->at.curvature_sum;
    control_vote(orthant->control, sums + SUM_VOTES);
    team_sum(problem->team, orthant->at.gradient, orthant->size + SUM_COUNT);
    control_count_votes(orthant->control, sums + SUM_VOTES);
    orthant->now = (Estimate){.objective = sums[SUM_LOSS] + penalty_value(&problem->penalty, z),
                              .loss = sums[SUM_LOSS],
                              .curvature = sums[SUM_CURVATURE]};
    orthant->now.gap =
        estimate_gap(problem, z, orthant->at.gradient, &orthant->now, orthant->image);
}

static void choose_face(const Orthant *orthant, const double *z) {
    const Penalty *penalty = &orthant->problem->penalty;
    for (int64_t j = 0; j < orthant->size; j++) {
        CoordinatePenalty own = penalty_coordinate(penalty, j);
        bool one_sided = penalty_is_nonnegative(penalty, j);
        double gradient = orthant->at.gradient[j];
        double descent = z[j] != 0 ? -(gradient + own.l2 * z[j] + copysign(own.l1, z[j]))
                         : one_sided && gradient > 0 ? 0
                                                     : soft_threshold(-gradient, own.l1);
        bool kinked = own.l1 > 0 || one_sided;
        orthant->live[j] = orthant->problem->design.scale[j] != 0 && isfinite(own.l2) &&
                           (z[j] != 0 || descent != 0 || !kinked);
        orthant->sign[j] = kinked ? copysign(1, z[j] != 0 ? z[j] : descent) : 0;
        orthant->descent[j] = orthant->live[j] ? descent : 0;
        orthant->ridge[j] = orthant->live[j] ? own.l2 : 0;
    }
}

// A column whose rows are all far on their own side has next to no curvature, hence the floor.
static void form_hessian(Orthant *orthant) {
    const Problem *problem = orthant->problem;
    int64_t last = orthant->size - 1;
    double *weight = orthant->at.curvature;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        weight[i] = problem->weight[i] > 0 ? problem->weight[i] * weight[i] : 0;
    implicit_gram_form(&orthant->hessian, weight, orthant->live, orthant->diagonal, orthant->mean);
    team_sum(problem->team, orthant->diagonal, 2 * orthant->size);
    double level = orthant->diagonal[last];
    for (int64_t j = 0; j < last; j++) {
        orthant->mean[j] = level > 0 && orthant->live[j] ? orthant->mean[j] / level : 0;
        orthant->diagonal[j] = fmax(orthant->diagonal[j] - level * square(orthant->mean[j]),
                                    1e-6 * fmax(orthant->diagonal[j], orthant->now.curvature));
    }
}

// Divides by the diagonal in the basis in which the columns are orthogonal to the intercept.
// Returns the residual's product with the result.
static double precondition(const Orthant *orthant, double *result) {
    int64_t last = orthant->size - 1;
    const double *residual = orthant->residual;
    for (int64_t j = 0; j < last; j++) {
        double divisor = (1 + orthant->damping) * orthant->diagonal[j] + orthant->ridge[j];
        double quotient = (residual[j] - orthant->mean[j] * residual[last]) / divisor;
        result[j] = orthant->live[j] ? quotient : 0;
    }
    result[last] = orthant->live[last] ? residual[last] / orthant->diagonal[last] -
                                             vector_dot(last, orthant->mean, result)
                                       : 0;
    return vector_dot(orthant->size, residual, result);
}

// A NaN reaches every rank through the sum, and ends the conjugate gradients there.
static void multiply(Orthant *orthant, const double *in, double *out) {
    int64_t last = orthant->size - 1;
    implicit_gram_apply(&orthant->hessian, in, out);
    out[last] = stop_is_requested(orthant->problem->stop) ? NAN : out[last];
    team_sum(orthant->problem->team, out, orthant->size);
    for (int64_t j = 0; j < last; j++) {
        double own = (orthant->damping * orthant->diagonal[j] + orthant->ridge[j]) * in[j];
        out[j] = orthant->live[j] ? out[j] + own : 0;
    }
}

static double crossed_energy(const Orthant *orthant, const double *z) {
    double energy = 0;
#pragma omp simd reduction(+ : energy)
    for (int64_t j = 0; j < orthant->size; j++) {
        double along = orthant->sign[j] * (z[j] + orthant->step[j]);
        energy += along < 0 ? orthant->diagonal[j] * along * along : 0;
    }
    return energy;
}

// Returns the residual's energy on the smaller face.
static double drop_crossed(Orthant *orthant, const double *z) {
    for (int64_t j = 0; j < orthant->size; j++) {
        if (orthant->sign[j] * (z[j] + orthant->step[j]) < 0) {
            orthant->step[j] = -z[j];
            orthant->live[j] = false;
        }
    }
    multiply(orthant, orthant->step, orthant->image);
    vector_combine(orthant->size, orthant->descent, -1, orthant->image, orthant->residual);
    return precondition(orthant, orthant->direction);
}

// False when it has run into its limit.
static bool find_step(Orthant *orthant, const double *z, double reduction) {
    int64_t size = orthant->size;
    vector_fill(size, 0, orthant->step);
    vector_copy(size, orthant->descent, orthant->residual);
    double energy = precondition(orthant, orthant->direction);
    double enough = square(reduction) * energy;
    double gain = 0;
    for (int count = 0; count < MOST_PRODUCTS && energy > enough; count++) {
        multiply(orthant, orthant->direction, orthant->image);
        double length = energy / vector_dot(size, orthant->direction, orthant->image);
        if (!(length > 0 && isfinite(length)))
            return true;
        vector_add(size, length, orthant->direction, orthant->step);
        vector_add(size, -length, orthant->image, orthant->residual);
        gain += length * energy;
        double previous = energy;
        if (crossed_energy(orthant, z) > CROSSED_SHARE * gain) {
            energy = drop_crossed(orthant, z);
            continue;
        }
        energy = precondition(orthant, orthant->image);
        vector_combine(size, orthant->image, energy / previous, orthant->direction,
                       orthant->direction);
    }
    return !(energy > enough);
}

// The intercept makes up for the means of the coefficients that stop at zero.
static void move(const Orthant *orthant, double length, double *z) {
    int64_t last = orthant->size - 1;
    vector_combine(orthant->size, orthant->start, length, orthant->step, z);
    for (int64_t j = 0; j < last; j++) {
        if (orthant->sign[j] * z[j] < 0) {
            z[last] += orthant->mean[j] * z[j];
            z[j] = 0;
        }
    }
}

// Near the optimum a step gains less than the objective's rounding. False if none was taken.
static bool search(Orthant *orthant, double *z) {
    double ceiling = orthant->now.objective + 1e-14 * fabs(orthant->now.objective);
    vector_copy(orthant->size, z, orthant->start);
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++) {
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
    return false;
}

// A step counts as progress if it halves the gap, or takes a share of it off the objective. Steps
// that run into their limit show a condition that the next round's square matrix will suit better.
static void descend(Orthant *orthant, double goal, Polished *point) {
    const Estimate *now = &orthant->now;
    int unfinished = 0;
    measure(orthant, point->z);
    double best = now->gap;
    for (int idle = 0; !(now->gap <= goal * now->objective); point->steps++) {
        if (idle == PATIENCE || polish_must_end(orthant->control, point) ||
            (unfinished > MOST_UNFINISHED && orthant->size <= DENSE_SIZE_LIMIT))
            return;
        double before = now->objective;
        choose_face(orthant, point->z);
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
                                Polished *point, Error *error) {
    Arena arena = {0};
    Orthant orthant = {problem, control, problem->design.size, .damping = FIRST_DAMPING};
    vadmm_status status = allocate(&orthant, point, &arena, error);
    if (status == VADMM_OK)
        descend(&orthant, goal, point);
    arena_free(&arena);
    control->tally.polish = POLISH_ORTHANT;
    return status;
}
