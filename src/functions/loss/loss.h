// Losses of one row, as functions of its prediction eta. Classification targets are -1 and +1.
// A loss is one file that defines a LossType, and one row of the table in loss.c.
#ifndef VADMM_FUNCTIONS_LOSS_LOSS_H
#define VADMM_FUNCTIONS_LOSS_LOSS_H

#include <float.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct LossType LossType;

typedef struct {
    const LossType *type;
    double tau;   // quantile
    double delta; // Huber
    double power; // Tweedie
} Loss;

// The slopes that a loss can have, which is the domain of its conjugate. It always contains 0, and
// unless `box_varies` depends on no more than the sign of the target.
// A piecewise loss is the largest  t (eta - target) - softness t^2 / 2  over t in the box.
typedef struct {
    double lower, upper, softness;
} DualBox;

// Some rows, as parallel arrays.
typedef struct {
    int64_t count;
    const double *eta, *target, *weight;
    const double *offset; // added to eta by loss_evaluate and its like; may be NULL
} LossRows;

// The max_curvature of a smooth loss that grows exponentially. Its third derivative must be no
// larger in size than its second.
#define UNBOUNDED_CURVATURE DBL_MAX

struct LossType {
    const char *name;
    bool classifies;
    bool many_classes;   // a row has a linear value for each; see multinomial.h
    bool piecewise;      // its DualBox describes it fully
    bool quadratic;      // (eta - target)^2 / 2, so that a Gram matrix can stand for the rows
    bool gives_log_odds; // eta is the log of the odds of the positive class
    bool log_link;       // eta is the log of the target's mean
    bool box_varies;     // with the value of the target
    bool stays_positive; // its least value may be above zero
    bool can_diverge;    // for some targets it falls towards zero without reaching it
    bool has_tau, has_delta, has_power; // which parameters of a Loss it reads
    double power; // under a log link, of the mean in the variance, unless `has_power`
    // For a classifier that can diverge: the least loss of a row on the wrong side. Otherwise 0.
    double wrong_side_loss;
    double max_curvature; // of loss(eta); INFINITY for a loss with a kink
    // Which finite targets it takes, and what follows "the target <value>" for any other. NULL for
    // all.
    bool (*accepts)(double target);
    const char *objection;

    DualBox (*box)(const Loss *loss, double target);
    // Returns sum weight * loss, and writes each row's unweighted first and second derivative.
    // At a kink the slope is any subgradient. `curvature` may be NULL.
    double (*evaluate)(const Loss *loss, const LossRows *rows, double *slope, double *curvature);
    // The same slopes alone, where that is much cheaper; otherwise NULL.
    void (*slopes)(const Loss *loss, const LossRows *rows, double *slope);
    // The Fenchel-Young slack  sum weight * (loss(eta) + conjugate(t) - t eta)  at t = scale *
    // dual, formed without cancellation. INFINITY when a t of positive weight is outside its box.
    double (*slack)(const Loss *loss, const LossRows *rows, const double *dual, double scale);
    // argmin over u of  loss(u) + (u - eta)^2 / (2 step), for dual ascent. A smooth loss may leave
    // it NULL.
    double (*prox)(const Loss *loss, double target, double eta, double step);
};

extern const LossType SQUARED_LOSS, ABSOLUTE_LOSS, QUANTILE_LOSS, HUBER_LOSS, LOGISTIC_LOSS,
    HINGE_LOSS, SQUARED_HINGE_LOSS, POISSON_LOSS, GAMMA_LOSS, TWEEDIE_LOSS;
// The logistic loss on a share. It has no name of its own, and no row in the table.
extern const LossType PROPORTION_LOSS;
// It evaluates nothing through its type, and so has no row either.
extern const LossType MULTINOMIAL_LOSS;

// A type's `evaluate`, from a loop that always writes the curvature and so can be vectorised.
typedef double LossKernel(LossRows rows, double *slope, double *curvature);
double loss_evaluate_in_chunks(LossKernel *kernel, const LossRows *rows, double *slope,
                               double *curvature);

// A type's members of the same names, at eta + offset.
double loss_evaluate(const Loss *loss, const LossRows *rows, double *slope, double *curvature);
void loss_slopes(const Loss *loss, const LossRows *rows, double *slope);
double loss_slack(const Loss *loss, const LossRows *rows, const double *dual, double scale);

// Whether it depends on eta - target alone.
static inline bool loss_is_of_residual(const LossType *type) {
    return type->piecewise && !type->classifies;
}

static inline double loss_power(const Loss *loss) {
    return loss->type->has_power ? loss->power : loss->type->power;
}

// What eta says of the target: its mean, or a probability.
double loss_mean(const LossType *type, double eta);

// Whether it is linear wherever it is far from the target.
bool loss_has_linear_pieces(const Loss *loss);

// NULL for an unknown name, or past the end of the table.
const LossType *loss_named(const char *name);
const LossType *loss_at(int64_t index);
// What a user can choose: the table, and then the multinomial loss.
const LossType *loss_choice_at(int64_t index);

#endif
