#include "cli/score.h"

#include "base/vector.h"
#include "cli/terminal.h"
#include "functions/loss/multinomial.h"

enum { ROWS, STRANGERS, WEIGHT, LOSS, CORRECT, TARGET, SQUARED, ABSOLUTE, SUMS };

static bool counts(const Rows *rows, const double *values, int64_t i) {
    return !isnan(values[i]) && !isnan(rows->target[i]);
}

static double weight_of(const Rows *rows, int64_t i) {
    return (rows->weights ? rows->weights[i] : 1) * (rows->counts ? rows->counts[i] : 1);
}

static void add_row(const ModelFile *model, double value, double target, double weight,
                    double *sums) {
    double slope = 0;
    if (model->loss.type->classifies) {
        sums[STRANGERS] += target != model->classes[0] && target != model->classes[1];
        target = target == model->classes[1] ? 1 : -1;
        sums[CORRECT] += (value > 0) == (target > 0) ? weight : 0;
    }
    if (model->loss.type->accepts && !model->loss.type->accepts(target)) {
        sums[STRANGERS]++;
        return;
    }
    sums[ROWS]++;
    sums[WEIGHT] += weight;
    sums[LOSS] += loss_evaluate(&model->loss, &(LossRows){1, &value, &target, .weight = &weight},
                                &slope, NULL);
    sums[TARGET] += weight * target;
    double residual = loss_mean(model->loss.type, value) - target;
    sums[SQUARED] += weight * square(residual);
    sums[ABSOLUTE] += weight * fabs(residual);
}

static void add_row_of_classes(const ModelFile *model, const double *values, double target,
                               double weight, double *sums) {
    int64_t classes = model->many.count;
    int64_t label = class_list_find(&model->many, target);
    if (isnan(values[0]) || isnan(target))
        return;
    sums[STRANGERS] += label < 0;
    double probability[MOST_CLASSES];
    double loss = 0;
    vector_copy(classes, values, probability);
    multinomial_probabilities(1, classes, &(int64_t){max_count(label, 0)}, probability, &loss);
    sums[ROWS]++;
    sums[WEIGHT] += weight;
    sums[LOSS] += weight * loss;
    sums[CORRECT] += multinomial_likeliest(classes, values) == label ? weight : 0;
}

static double spread_of_target(Team *team, const Rows *rows, const double *values, double mean) {
    double sum = 0;
    for (int64_t i = 0; i < rows->features.rows; i++)
        sum += counts(rows, values, i) ? weight_of(rows, i) * square(rows->target[i] - mean) : 0;
    return team_total(team, sum);
}

void score_print(Run *run, const ModelFile *model, const Rows *rows, const double *values) {
    double sums[SUMS] = {0};
    for (int64_t i = 0; i < rows->features.rows; i++)
        if (model->many.count > 0)
            add_row_of_classes(model, values + i * model->many.count, rows->target[i],
                               weight_of(rows, i), sums);
        else if (counts(rows, values, i))
            add_row(model, values[i], rows->target[i], weight_of(rows, i), sums);
    team_sum(run->team, sums, SUMS);
    double weight = sums[WEIGHT];
    double spread = spread_of_target(run->team, rows, values, sums[TARGET] / weight);
    if (sums[STRANGERS] > 0) {
        say_warning(run, "no score: the target of %.0f row%s is %s", sums[STRANGERS],
                    plural((int64_t)sums[STRANGERS]),
                    model->many.count > 0          ? "none of the model's classes"
                    : model->loss.type->classifies ? "neither of the model's two classes"
                                                   : "outside the range of the model's loss");
        return;
    }
    if (!(weight > 0))
        return;
    say_result(run, "score on %.0f row%s: mean loss %.8g", sums[ROWS], plural((int64_t)sums[ROWS]),
               sums[LOSS] / weight);
    if (model->loss.type->classifies)
        say_result(run, ", accuracy %.6g", sums[CORRECT] / weight);
    else
        say_result(run, ", RMSE %.8g, MAE %.8g", sqrt(sums[SQUARED] / weight),
                   sums[ABSOLUTE] / weight);
    if (!model->loss.type->classifies && spread > 0)
        say_result(run, ", R^2 %.6g", 1 - sums[SQUARED] / spread);
    say_result(run, "\n");
}
