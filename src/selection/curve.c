#include "selection/curve.h"

#include <float.h>

#include "base/vector.h"
#include "linalg/gram.h"

// Counts of lambdas past the best: before a rise is believed, and before a small one is.
enum { PATIENCE = 10, LONG_PATIENCE = 30 };
// Shares of the best held-out loss: a rise, and a change that is none.
static const double RISE = 1e-2;
static const double FLAT = 2e-4;

// Shares of the null model's loss.
static const double NEGLIGIBLE = 1e-4;
static const double ROUNDING = 1e-13;

typedef enum { OF_LOSS, OF_CHOSEN, OF_ERROR } Measure;

typedef struct {
    double mean, error;
    int64_t folds;
} Average;

static double measure_of(const Scores *scores, Measure measure) {
    return measure == OF_LOSS     ? scores->loss
           : measure == OF_CHOSEN ? scores->chosen
                                  : scores->error;
}

// A fold that has no model at all, or never has this score, says nothing about lambda.
static double weight_of(const Paths *paths, const Split *split, int64_t fold, Measure measure) {
    const Track *track = &paths->tracks[fold];
    bool speaks = track->next > 0 && !isnan(measure_of(&track->scores[0], measure));
    return speaks ? split->share[fold - 1] : 0;
}

// The index -1 is the null model.
static double score_of(const Paths *paths, int64_t fold, int64_t index, Measure measure) {
    const Track *track = &paths->tracks[fold];
    return index >= track->next
               ? NAN
               : measure_of(index < 0 ? &track->null : &track->scores[index], measure);
}

static Average average(const Paths *paths, const Split *split, int64_t index, Measure measure) {
    Average result = {0};
    double total = 0;
    for (int64_t fold = 1; fold <= split->folds; fold++) {
        double weight = weight_of(paths, split, fold, measure);
        result.mean += weight > 0 ? weight * score_of(paths, fold, index, measure) : 0;
        result.folds += weight > 0;
        total += weight;
    }
    result.mean /= total;
    for (int64_t fold = 1; fold <= split->folds; fold++) {
        double weight = weight_of(paths, split, fold, measure) / total;
        if (weight > 0)
            result.error += weight * square(score_of(paths, fold, index, measure) - result.mean);
    }
    result.error = sqrt(result.error / (double)(result.folds - 1));
    return result;
}

// About the target's own mean, which the centring has only come near.
static double target_variance(const Problem *whole) {
    double mean =
        team_total(whole->team, vector_dot(problem_rows(whole), whole->weight, whole->target));
    double sum = 0;
    for (int64_t i = 0; i < problem_rows(whole); i++)
        sum += whole->weight[i] * square(whole->target[i] - mean);
    return team_total(whole->team, sum);
}

static int64_t first_within(const Path *path, double sign, double level) {
    int64_t index = 0;
    while (index < path->count - 1 && !(sign * path->cv_mean[index] <= level))
        index++;
    return index;
}

// Differences under the solver's own accuracy are ties, which go to the larger lambda: that keeps
// the choice the same on any number of ranks. So are those under the last bit of the null model's
// score, since rounding decides where the grid of an exact fit ends.
static void choose_models(Path *path, double tolerance) {
    double sign = score_is_gain(path->score) ? -1 : 1;
    double least = INFINITY;
    for (int64_t index = 0; index < path->count; index++)
        least = fmin(least, sign * path->cv_mean[index]);
    double tie = fmax(fabs(least) * tolerance, DBL_EPSILON * fabs(path->null_mean));
    path->best = first_within(path, sign, least + tie);
    path->one_standard_error =
        first_within(path, sign, sign * path->cv_mean[path->best] + path->cv_error[path->best]);
}

vadmm_status curve_choose(const Paths *paths, const Split *split, const FitSettings *settings,
                          Path *path, Error *error) {
    const Problem *whole = split->whole;
    if (average(paths, split, 0, OF_LOSS).folds < 2)
        return notes_refuse(paths->notes, NOTE_ENDS_FOLD, &whole->penalty, error);
    if (average(paths, split, 0, OF_CHOSEN).folds < 2)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "--score auc needs at least two folds that hold out both classes; use fewer "
                    "folds, or another score");
    double unit = whole->loss.type->classifies ? 1 : target_variance(whole);
    for (int64_t index = 0; index < path->count; index++) {
        Average chosen = average(paths, split, index, OF_CHOSEN);
        path->cv_mean[index] = chosen.mean;
        path->cv_error[index] = chosen.error;
        path->cv_quality[index] = 1 - average(paths, split, index, OF_ERROR).mean / unit;
    }
    path->null_mean = average(paths, split, -1, OF_CHOSEN).mean;
    path->null_quality = 1 - average(paths, split, -1, OF_ERROR).mean / unit;
    path->folds = split->folds;
    path->score = settings->score;
    choose_models(path, settings->tolerance);
    return VADMM_OK;
}

static int64_t best_of(const Paths *paths, const Split *split, int64_t count, Measure measure,
                       double sign) {
    int64_t best = 0;
    double least = INFINITY;
    for (int64_t index = 0; index < count; index++) {
        double mean = sign * average(paths, split, index, measure).mean;
        best = mean < least ? index : best;
        least = fmin(least, mean);
    }
    return best;
}

// What the gradient at the last model says about the columns that the penalty still holds back.
typedef struct {
    double loss;
    double gain;    // about the share of the loss that they could remove, were they uncorrelated
    bool promising; // one of them shows more than chance
} Prospects;

// About the most that the penalty can hold column j back by. Slopes at kinks are too rough to show
// a gradient that has vanished, and this shows it instead. `total` is the model's l1 norm.
static double largest_slope(const Penalty *penalty, int64_t j, double z, double total) {
    CoordinatePenalty own = penalty_coordinate(penalty, j);
    return penalty->type == &KSUPPORT_PENALTY ? own.l1 * total : own.l1 + own.l2 * fabs(z);
}

// A column's gradient over its standard error is a score test. Among p columns, chance reaches
// sqrt(2 log p). But a column of small scale may hide behind a correlated one that has entered;
// where columns are few, it is followed until its gradient has all but vanished.
static void test_columns(const Solver *solver, const double *gradient, const double *variance,
                         Prospects *prospects) {
    const Problem *problem = &solver->problem;
    const Penalty *penalty = &solver->stated;
    int64_t columns = problem->design.matrix.columns;
    double chance = sqrt(1.4 * (ilogb((double)columns + 1) + 1)) + 1.5;
    bool few = columns <= 500 && (double)columns <= problem->total_rows / 2;
    double least_unit = INFINITY;
    double total = 0;
    for (int64_t j = 0; j < columns; j++) {
        total += penalty->unit[j] * penalty->factor[j] * fabs(solver->z[j]);
        if (!penalty_is_free(penalty, j) && problem->design.scale[j] != 0)
            least_unit = fmin(least_unit, penalty->unit[j] * penalty->factor[j]);
    }
    for (int64_t j = 0; j < columns; j++) {
        double descent = fmin(penalty->nonnegative ? fmax(-gradient[j], 0) : fabs(gradient[j]),
                              largest_slope(penalty, j, solver->z[j], total));
        bool small = few && penalty->unit[j] * penalty->factor[j] > 4 * least_unit;
        if (penalty_is_free(penalty, j) || !(variance[j] > 0) ||
            penalty_is_held(penalty, j, solver->z[j], gradient[j], 0))
            continue;
        prospects->gain += square(descent) / variance[j] / problem->total_rows;
        prospects->promising |= square(descent) > square(small ? 0.2 : chance) * variance[j];
    }
}

static Prospects find_prospects(Solver *solver, const Model *model) {
    const Problem *problem = &solver->problem;
    double *gradient = solver->gradient;
    double *variance = solver->best_z;
    solver_start_from(solver, model);
    solver->stated.lambda = model->lambda;
    Prospects prospects = {.loss = model->objective - penalty_value(&solver->stated, solver->z)};
    for (int64_t i = 0; i < problem_rows(problem); i++)
        solver->dual[i] = problem->weight[i] > 0 ? problem->weight[i] * solver->guess[i] : 0;
    design_correlate(&problem->design, solver->dual, gradient);
    for (int64_t i = 0; i < problem_rows(problem); i++)
        solver->dual[i] = square(solver->dual[i]);
    gram_diagonal(&problem->design, solver->dual, variance);
    team_sum(problem->team, gradient, problem->design.size);
    team_sum(problem->team, variance, problem->design.size);
    test_columns(solver, gradient, variance, &prospects);
    return prospects;
}

static bool is_flat(const Paths *paths, const Split *split, int64_t count, double best) {
    double last = average(paths, split, count - 1, OF_LOSS).mean;
    for (int64_t index = count - 1 - PATIENCE; index < count; index++)
        if (fabs(average(paths, split, index, OF_LOSS).mean - last) > FLAT * best)
            return false;
    return true;
}

static bool may_improve(const Paths *paths, const Split *split, int64_t count, Solver *solver) {
    ScoreChoice score = solver->control->settings->score;
    int64_t best = best_of(paths, split, count, OF_LOSS, 1);
    Average least = average(paths, split, best, OF_LOSS);
    double last = average(paths, split, count - 1, OF_LOSS).mean;
    int64_t since = count - 1 - best;
    int64_t chosen = best_of(paths, split, count, OF_CHOSEN, score_is_gain(score) ? -1 : 1);
    bool turned = since >= PATIENCE && count - 1 - chosen >= PATIENCE &&
                  last > least.mean * (1 + RISE) &&
                  (last > least.mean + least.error || since >= LONG_PATIENCE);
    if (count <= PATIENCE || (!turned && !is_flat(paths, split, count, least.mean)))
        return true;
    if (solver->problem.many.count > 0)
        return false;
    const Model *model = &paths->models[count - 1];
    Prospects prospects = find_prospects(solver, model);
    // A model that follows its own rows far better than others has no room for more.
    bool saturated = prospects.loss < last / 20;
    return !saturated && (prospects.promising || (!turned && prospects.gain >= 1e-4));
}

// Near its least value a squared loss is the square of the others.
Outlook curve_outlook(const Paths *paths, const Split *split, int64_t count, Solver *solver) {
    Average last = average(paths, split, count - 1, OF_LOSS);
    double left = last.mean / average(paths, split, -1, OF_LOSS).mean;
    left = solver->problem.loss.type->quadratic ? sqrt(left) : left;
    if (last.folds < 2 || !(left > ROUNDING))
        return OUTLOOK_DONE;
    bool falls = count > 1 && last.mean < average(paths, split, count - 2, OF_LOSS).mean;
    if (left < NEGLIGIBLE)
        return falls ? OUTLOOK_EXACT : OUTLOOK_DONE;
    return may_improve(paths, split, count, solver) ? OUTLOOK_OPEN : OUTLOOK_DONE;
}
